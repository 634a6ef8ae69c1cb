#include "server/streams/meter.hpp"

#include <cmath>

#include "core/base/bytes.hpp"

namespace lem::server {

void SourceMeter::add(const Rows& rows, std::size_t count, double rate, Instant arrival) {
  using namespace std::chrono_literals;
  if (count == 0) return;
  counts.rows += count;
  for (const Timestamp time : std::span(rows.times).last(std::min(count, rows.times.size()))) {
    if (last_time_) count_step(*last_time_, time, rate);
    last_time_ = time;
  }
  if (!rows.status.empty()) last_status_ = rows.status.back();
  last_arrival_ = arrival;
  // The first window reports from its first second on, so that a new device shows a rate at once.
  const Duration elapsed = arrival - window_start_.value_or(arrival);
  if (elapsed >= (settled_ ? 5s : 1s)) {
    measured_rate_ =
        static_cast<double>(counts.rows - rows_before_window_) / std::chrono::duration<double>(elapsed).count();
  }
  if (window_start_ && elapsed < 5s) return;
  settled_ = window_start_.has_value();
  window_start_ = arrival;
  rows_before_window_ = counts.rows;
}

void SourceMeter::count_step(Timestamp before, Timestamp time, double rate) {
  if (time <= before) {
    ++counts.clock_steps_back;
    return;
  }
  constexpr double clock_jump = 86'400;  // seconds; more than this is a clock being set, and not rows going missing
  const double seconds =
      static_cast<double>(wrapping_sub(time.time_since_epoch().count(), before.time_since_epoch().count())) * 1e-9;
  const double periods = seconds * rate;
  if (std::abs(periods - 1) < 0.1 || !(periods > 0 && periods < 1e15) || seconds > clock_jump) return;
  const double whole = std::round(periods);
  if (whole == 0 || std::abs(periods - whole) >= 0.1) ++counts.off_grid;
  if (periods > 1.9) counts.missing_rows += static_cast<std::uint64_t>(whole) - 1;
}

}  // namespace lem::server
