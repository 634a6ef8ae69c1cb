#include "server/streams/stream_clock.hpp"

#include <utility>

namespace lem::server {
namespace {

using Seconds = std::chrono::duration<double>;

bool lies_ahead(Timestamp time, Timestamp wall) {
  constexpr std::chrono::seconds usual_offset{5};
  return time > wall + usual_offset;
}

}  // namespace

void StreamClock::add(std::span<const Timestamp> times, double rate, Timestamp wall) {
  // Half a period more for each row forgives jitter, and soon closes a short dropout.
  const double longest_step = rate > 0 ? 1.5 / rate : 0;
  for (const Timestamp time : times) {
    const bool follows =
        time_ ? time <= *time_ || seconds_between(*time_, time) <= longest_step * static_cast<double>(rows_since_ + 2)
              : !lies_ahead(time, wall);
    if (follows) {
      time_ = time;
      rows_since_ = doubted_ = 0;
    } else {
      doubt(time, rate, wall);
    }
    if (time_) recall(*time_, wall);
  }
}

void StreamClock::doubt(Timestamp time, double rate, Timestamp wall) {
  earliest_doubted_ = doubted_ == 0 ? time : std::min(earliest_doubted_, time);
  ++rows_since_;
  ++doubted_;
  const bool into_future = time_ && !lies_ahead(*time_, wall) && lies_ahead(earliest_doubted_, wall);
  constexpr double fewest_rows = 3;
  const double needed = std::max(fewest_rows, rate * (into_future ? Seconds(long_proof) : Seconds(proof)).count());
  if (static_cast<double>(doubted_) < needed) return;
  time_ = earliest_doubted_;
  rows_since_ = std::exchange(doubted_, 0) - 1;
}

void StreamClock::recall(Timestamp time, Timestamp wall) {
  if (!lies_ahead(time, wall) && furthest_ < time) furthest_ = time;
}

}  // namespace lem::server
