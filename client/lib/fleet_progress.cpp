#include "client/lib/fleet_progress.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/text/time_format.hpp"
#include "core/base/text.hpp"

namespace lem::client {

using namespace std::chrono_literals;

void FleetProgress::add(const fleet::Part& part, Timestamp stored) {
  stored_ = stored;
  if (part.offset != 0) return;
  // A stamp that leaps ahead of both the stream and the broker's clock must not end a window.
  const Timestamp time = part.batch.latest;
  const auto before = latest_ ? latest_ : claimed_;
  claimed_ = time;
  if (time > stored + 1min && time != Timestamp::max() && (!before || time - 1h > *before)) return;
  // An older file that arrives afterwards does not undo a window that the stream has gone through.
  if (is_past(time)) {
    has_crossed_ = has_crossed_ || (latest_ && !is_past(*latest_));
  } else if (time >= window_.from) {
    has_crossed_ = false;
  }
  latest_ = time;
}

bool FleetProgress::is_past(Timestamp latest) const {
  return window_.until && latest > Timestamp::min() + 1s && latest - 1s >= *window_.until;
}

bool FleetProgress::is_silent(Timestamp now, std::chrono::milliseconds max_latency) const {
  return now - stored_ > std::clamp<std::chrono::milliseconds>(max_latency, 15s, 1h) * 2;
}

std::string FleetProgress::silence_notice(const std::string& stream) const {
  const bool is_known = latest_ > Timestamp(0s);
  return fmt::format("{}: the window may be incomplete: the broker has {}, and the gateway may only be cut off",
                     quote(stream), is_known ? "no rows after " + format_time(*latest_) : "no new rows");
}

}  // namespace lem::client
