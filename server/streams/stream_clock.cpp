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
    if (time_ && time < *time_) steady_rows_ = 0;
    if (time_ && seconds_between(*time_, time) <= longest_step * static_cast<double>(rows_since_ + 2)) {
      time_ = time;
      rows_since_ = doubted_ = 0;
      ++steady_rows_;
    } else {
      doubt(time, rate, wall);
    }
    if (time_ && static_cast<double>(steady_rows_) >= rate * Seconds(proof).count()) recall(*time_, wall);
  }
}

void StreamClock::doubt(Timestamp time, double rate, Timestamp wall) {
  earliest_doubted_ = doubted_ == 0 ? time : std::min(earliest_doubted_, time);
  ++rows_since_;
  ++doubted_;
  Seconds needed = proof;
  if (!lies_ahead(earliest_doubted_, wall)) {
    if (!time_) needed = {};
  } else if (time_ && !lies_ahead(*time_, wall)) {
    needed = long_proof;
  }
  constexpr double fewest_rows = 3;
  if (static_cast<double>(doubted_) < std::max(fewest_rows, rate * needed.count())) return;
  time_ = earliest_doubted_;
  steady_rows_ = doubted_;
  rows_since_ = std::exchange(doubted_, 0) - 1;
}

void StreamClock::recall(Timestamp time, Timestamp wall) {
  if (!lies_ahead(time, wall) && furthest_ < time) furthest_ = time;
}

}  // namespace lem::server
