#pragma once

#include "server/base/delays.hpp"
#include "server/base/quota.hpp"
#include "server/base/roster.hpp"
#include "server/streams/recent_records.hpp"

namespace lem::server {

struct SubscriberStatus {
  ReaderId id{};
  std::string peer;
  std::string token_name;
  std::vector<std::string> patterns;
  bool exact = false;
  std::uint64_t bytes_sent = 0;
  std::string trouble;  ///< why the fleet publisher cannot deliver
  std::string recoded;  ///< why it gets a stream as lossless values and not as its frames, if it does
  std::string warning;  ///< says so, with both rates, while its link is slower than its streams
};

/// Who reads streams: subscribers, and the fleet publisher. Thread-safe.
class SubscriberRegistry {
 public:
  explicit SubscriberRegistry(std::size_t max_subscriptions) : subscriptions_(max_subscriptions) {}

  [[nodiscard]] ReaderId new_id() { return ReaderId{++last_id_}; }
  /// A ticket for each pair of a subscriber and a stream.
  [[nodiscard]] Quota& subscriptions() { return subscriptions_; }
  [[nodiscard]] Roster<SubscriberStatus>& roster() { return roster_; }
  [[nodiscard]] DelayCounter& delays() { return delays_; }

 private:
  std::atomic<std::uint64_t> last_id_ = 0;
  Quota subscriptions_;
  Roster<SubscriberStatus> roster_;
  DelayCounter delays_;
};

}  // namespace lem::server
