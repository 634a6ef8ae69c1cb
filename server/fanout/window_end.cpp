#include "server/fanout/window_end.hpp"

#include <utility>

namespace lem::server {

using namespace std::chrono_literals;

WindowEnd::Verdict WindowEnd::judge(const StreamProgress& stream, Instant now, Timestamp wall) {
  const bool is_released = !stream.holds_rows || (stream.released >= until_ && stream.released <= stream.time);
  if (stream.time >= until_ && is_released) return Verdict::covered;
  if (stream.furthest >= until_) {
    // It has been past the end and has gone back, as with a late file. That is waited for while it is arriving.
    constexpr Duration pause = 2s;
    const bool is_quiet = !stream.holds_rows && (stream.dormant || now >= stream.last_arrival + pause);
    return is_quiet || is_too_slow(stream, now, pause, 1min) ? Verdict::covered : Verdict::open;
  }
  if (stream.dormant && until_ <= wall) return Verdict::given_up;
  // A recording that is played at its own pace gets there in the end. A silent device, or one in 1970, does not.
  return until_ <= wall - stream.delay && is_too_slow(stream, now, 10s, 24h) ? Verdict::given_up : Verdict::open;
}

bool WindowEnd::is_too_slow(const StreamProgress& stream, Instant now, Duration period, Duration limit) {
  if (sampled_ && now < *sampled_ + period) return false;
  const auto then = std::exchange(sampled_, now);
  const auto before = std::exchange(sampled_time_, stream.time);
  if (!then) return false;
  if (!stream.time || !before) return !stream.time;
  if (*stream.time == *before) return !stream.holds_rows || stream.last_arrival > *then;
  const double gained = seconds_between(*before, *stream.time);
  return seconds_between(*stream.time, until_) * static_cast<double>((now - *then).count()) >
         gained * static_cast<double>(limit.count());
}

}  // namespace lem::server
