#pragma once

#include "server/ingest/disk_notices.hpp"
#include "server/ingest/wait_detector.hpp"
#include "server/native/native_session.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// A native publisher's connection: numbered rows in, acknowledgements out. It asks for a prompt sync only while the
/// publisher waits, or is about to.
class PublishSession final : public NativeSession {
 public:
  /// This much in values is synced without being asked for, so that a fast publisher never fills its window.
  static constexpr std::size_t bulk_bytes = std::size_t{1} << 20U;

  PublishSession(const Intake& intake, const Access& access, Peer peer, Instant now)
      : NativeSession(std::move(peer), intake.limits, access, now), intake_(intake), notices_(intake.journal) {}

  Instant pause_input(Instant now) override;
  void explain(const Error& error, Bytes& out) override;

 private:
  native::Welcome greet(native::Hello hello) override;
  void handle(native::Message message, Instant now) override;
  Instant produce(Bytes& out, Instant now) override;
  [[nodiscard]] bool drained() const override;

  void take(const native::Batch& batch, Instant now);
  void answer_waiting();
  void hurry();
  /// Asks for a sync if the publisher's silence says that it waits, and returns when to look again.
  Instant watch_silence(Instant now);
  /// Has `produce` called by `instant`.
  void wake_by(Instant instant);

  const Intake intake_;
  std::optional<Lease> lease_;
  Schema schema_;
  Rows rows_;
  std::uint64_t next_row_ = 0;
  std::uint64_t acknowledged_ = 0;
  bool finished_ = false;
  WaitDetector detector_;
  DiskNotices notices_;
  std::size_t unhurried_bytes_ = 0;  ///< since the last acknowledgement or prompt sync
  bool says_it_waits_ = false;       ///< and has had no acknowledgement since
  bool seems_to_wait_ = false;       ///< and has sent no rows since
  Instant next_poll_ = never;
};

}  // namespace lem::server
