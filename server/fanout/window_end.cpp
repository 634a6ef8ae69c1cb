#include "server/fanout/window_end.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/text/time_format.hpp"
#include "core/base/text.hpp"

namespace lem::server {

using namespace std::chrono_literals;

void WindowEnd::add(Timestamp earliest, Timestamp latest, double period) {
  if (latest < window_.from || earliest >= window_.until) return;
  coverage_.add(earliest, latest, period);
  last_gain_.reset();
}

bool WindowEnd::is_over(const StreamProgress& stream, Instant now, Timestamp wall) {
  last_gain_ = last_gain_.value_or(now);
  if (stream.time >= window_.until || has_reached(stream.furthest, stream.period)) {
    is_over_ = has_passed(stream, now) && !awaits_file(stream, now, wall);
  } else {
    // A recording that is played at its own pace gets there in the end. A silent device, or one in 1970, does not.
    is_over_ = (stream.dormant && window_.until <= wall) ||
               (window_.until <= wall - stream.delay && is_too_slow(stream, now, 10s, 24h));
  }
  return is_over_;
}

bool WindowEnd::has_reached(std::optional<Timestamp> time, double period) const {
  constexpr double rounding = 1e-6;
  return time && seconds_between(*time, window_.until) <= (period > 0 ? period + rounding : 0);
}

bool WindowEnd::has_passed(const StreamProgress& stream, Instant now) {
  const bool is_released = !stream.holds_rows || (stream.released >= window_.until && stream.released <= stream.time);
  if (stream.time >= window_.until) return is_released;
  // It has gone back, as with a late file. That is waited for while it is arriving.
  constexpr Duration pause = 2s;
  const bool is_quiet = !stream.holds_rows && (stream.dormant || now >= stream.last_arrival + pause);
  return is_quiet || is_too_slow(stream, now, pause, 1min);
}

bool WindowEnd::awaits_file(const StreamProgress& stream, Instant now, Timestamp wall) const {
  const bool sends_old_rows = stream.delay > file_pause || stream.time < wall - file_pause;
  return knows_holes_ && sends_old_rows && now < std::min(stream.last_arrival, *last_gain_) + file_pause &&
         !coverage_.holes(window_, stream.period).empty();
}

std::vector<std::string> WindowEnd::take_notices(const std::string& name, const StreamProgress& stream, Instant now,
                                                 Timestamp wall) {
  const auto last = std::max(stream.time, stream.furthest);
  const bool falls_short =
      last && seconds_between(*last, window_.until) > std::max(Coverage::margin, 2 * stream.period);
  if (!is_over_) {
    const bool waits = falls_short && window_.until <= wall && now >= last_gain_.value_or(now) + file_pause;
    if (!waits || std::exchange(told_waiting_, true)) return {};
    return {fmt::format("the rows of {} go up to {}; waiting for later ones", quote(name), format_time(*last))};
  }
  std::vector<std::string> notices;
  // That a window has no rows at all, the subscriber sees for itself.
  if (knows_holes_ && !coverage_.empty()) {
    auto holes = coverage_.holes({window_.from, falls_short ? *last : window_.until}, stream.period);
    std::erase_if(holes, [&](TimeSpan hole) { return hole.until == told_first_; });
    if (!holes.empty()) {
      notices.push_back(fmt::format("{} has no rows from {} to {}{}", quote(name), format_time(holes[0].from),
                                    format_time(holes[0].until),
                                    holes.size() > 1 ? fmt::format(", and has {} holes in all", holes.size()) : ""));
    }
  }
  if (falls_short) notices.push_back(fmt::format("the history of {} ends at {}", quote(name), format_time(*last)));
  return notices;
}

bool WindowEnd::is_too_slow(const StreamProgress& stream, Instant now, Duration period, Duration limit) {
  if (sampled_ && now < *sampled_ + period) return false;
  const auto then = std::exchange(sampled_, now);
  const auto before = std::exchange(sampled_time_, stream.time);
  if (!then) return false;
  if (!stream.time || !before) return !stream.time;
  if (*stream.time == *before) return !stream.holds_rows || stream.last_arrival > *then;
  const double gained = seconds_between(*before, *stream.time);
  return seconds_between(*stream.time, window_.until) * static_cast<double>((now - *then).count()) >
         gained * static_cast<double>(limit.count());
}

}  // namespace lem::server
