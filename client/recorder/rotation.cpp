#include "client/recorder/rotation.hpp"

#include <algorithm>

namespace lem::recorder {
namespace {

using namespace std::chrono_literals;

/// A row this far from the middle of its frame is wild. The longest usual frame, of 8,160 rows at 10 Hz, spans less.
constexpr auto farthest_in_frame = 15min;
/// A longer step between two frames is a jump of the clock, or an outage.
constexpr auto longest_step = 1min;

bool within(Timestamp a, Timestamp b, std::chrono::nanoseconds limit) {
  const auto bits = [](Timestamp time) { return static_cast<std::uint64_t>(time.time_since_epoch().count()); };
  return bits(std::max(a, b)) - bits(std::min(a, b)) <= static_cast<std::uint64_t>(limit.count());
}

}  // namespace

std::optional<FrameTimes> times_of(const Rows& rows) {
  if (rows.times.empty()) return std::nullopt;
  std::vector<Timestamp> times = rows.times;
  const auto middle = times.begin() + static_cast<std::ptrdiff_t>((times.size() - 1) / 2);
  std::ranges::nth_element(times, middle);
  FrameTimes span{*middle, *middle};
  for (const Timestamp time : times) {
    if (within(time, *middle, farthest_in_frame)) span = {std::min(span.first, time), std::max(span.last, time)};
  }
  return span;
}

bool is_credible(Timestamp time, Timestamp now) {
  return time <= now + 24h;
}

Timestamp Rotation::open(std::optional<FrameTimes> times, Timestamp now) {
  opened_ = now;
  last_row_.reset();
  covered_ = {};
  if (!times || !is_credible(times->first, now)) return now;
  const std::int64_t period = period_of(times->first);
  latest_period_ = std::max(period, latest_period_.value_or(period));
  return times->first;
}

void Rotation::add(std::optional<FrameTimes> times) {
  if (!times) return;
  const bool follows = last_row_ && *last_row_ <= times->first && within(*last_row_, times->first, longest_step);
  covered_ += times->last - (follows ? *last_row_ : times->first);
  last_row_ = times->last;
}

bool Rotation::is_due(std::optional<FrameTimes> times, Timestamp now) const {
  // Where rows have times, this comes second to them: it is for a clock that is stuck, and a stream that has stopped.
  if (!within(opened_, now, last_row_ ? 2 * period_ : period_)) return true;
  if (!times) return false;
  // A clock that jumps about reaches a later period than ever only a few times. Otherwise a file must be full.
  return covered_ >= period_ || (is_credible(times->first, now) && period_of(times->first) > latest_period_);
}

std::int64_t Rotation::period_of(Timestamp time) const {
  return time.time_since_epoch() / period_;
}

}  // namespace lem::recorder
