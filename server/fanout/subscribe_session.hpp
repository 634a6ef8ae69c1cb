#pragma once

#include "server/fanout/link_watch.hpp"
#include "server/fanout/subscription.hpp"
#include "server/native/native_session.hpp"

namespace lem::server {

/// A subscriber's connection.
class SubscribeSession final : public NativeSession {
 public:
  /// About the most that is handed to the socket at once, and so the memory that a stalled subscriber holds.
  static constexpr std::size_t write_budget = std::size_t{128} << 10U;

  SubscribeSession(const Fanout& fanout, const Access& access, Peer peer, Instant now)
      : NativeSession(std::move(peer), fanout.limits, access, now), fanout_(fanout) {}

 private:
  native::Welcome greet(native::Hello hello) override;
  void handle(native::Message message, Instant now) override;
  Instant produce(Bytes& out, Instant now) override;
  Instant review(Instant now) override;
  [[nodiscard]] bool drained() const override { return subscription_->feeds().drained(); }

  void note_recoding(const std::string& stream, std::string_view reason);
  void watch_link(Instant now);

  const Fanout fanout_;
  LinkWindow link_;
  LinkWatch watch_;
  std::optional<Subscription> subscription_;
  Roster<SubscriberStatus>::Listing listing_;
  bool recoded_ = false;
  Instant next_review_{};
  Instant next_warning_{};
};

}  // namespace lem::server
