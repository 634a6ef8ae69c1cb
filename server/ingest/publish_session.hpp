#pragma once

#include "server/native/native_session.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// A native publisher's connection: numbered rows in, acknowledgements out.
class PublishSession final : public NativeSession {
 public:
  PublishSession(const Intake& intake, const Access& access, Peer peer, Instant now)
      : NativeSession(std::move(peer), intake.limits, access, now), intake_(intake) {}

  Instant pause_input(Instant now) override;

 private:
  native::Welcome greet(native::Hello hello) override;
  void handle(native::Message message, Instant now) override;
  Instant produce(Bytes& out, Instant now) override;
  [[nodiscard]] bool drained() const override;

  const Intake intake_;
  std::optional<Lease> lease_;
  Schema schema_;
  Rows rows_;
  std::uint64_t next_row_ = 0;
  std::uint64_t acknowledged_ = 0;
  bool finished_ = false;
};

}  // namespace lem::server
