#include "server/ingest/wait_detector.hpp"

#include <bit>

namespace lem::server {
namespace {

/// The most that a long, steady flow adds to the patience.
constexpr std::chrono::seconds longest_hiccup{1};

/// After 3, 7, 15 and 31 pauses, and from 63 on after every 64.
bool is_time_for_a_trial(std::uint64_t pauses) {
  return pauses >= 3 && (std::has_single_bit(pauses + 1) || (pauses + 1) % 64 == 0);
}

}  // namespace

void WaitDetector::sent(Instant now) {
  if (!last_sent_) flowing_since_ = now;
  const Duration pause = now - last_sent_.value_or(now);
  if (pause >= least_pause) learn(pause, now);
  const Duration hiccup = std::min<Duration>((now - flowing_since_) / 4, longest_hiccup);
  patience_ = least_pause + std::max({2 * own_pause_, hiccup, trial_});
  last_sent_ = now;
  acknowledged_ = false;
}

void WaitDetector::learn(Duration pause, Instant now) {
  trial_ = {};
  if (!acknowledged_) {
    // Short pauses within a burst do not vouch for a long one that was seen once.
    if (2 * pause >= own_pause_) ended_by_ack_ = 0;
    own_pause_ = std::max(own_pause_, pause);
    return;
  }
  if (pause >= patience_) flowing_since_ = now;
  // One acknowledgement may fall into a pause by chance.
  if (++ended_by_ack_ >= 2) own_pause_ = {};
  // A slow sender that is always acknowledged before its next batch looks like one that waits. Holding back a little
  // longer than its last pause tells them apart, and costs one that does wait half a turn.
  if (is_time_for_a_trial(ended_by_ack_)) trial_ = pause * 3 / 2;
}

}  // namespace lem::server
