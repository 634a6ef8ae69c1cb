#include "server/journal/age_clock.hpp"

#include <utility>

#include "common/text/quantities.hpp"
#include "server/base/log.hpp"

namespace lem::server {
namespace {

/// A record holds its arrival as 32 bits of seconds.
Timestamp storable(Timestamp time) {
  constexpr Timestamp last = std::chrono::sys_days(std::chrono::year(2100) / 1 / 1);
  return std::clamp(time, Timestamp{}, last);
}

}  // namespace

AgeClock::AgeClock(std::optional<Timestamp> last_reading, std::optional<Timestamp> newest_arrival, Timestamp wall)
    : now_(storable(wall)) {
  if (!newest_arrival) return;
  // Release 1.0.0 stamped by the gateway's clock, so its newest stamp may be wrong by years.
  const Timestamp resumed =
      storable(last_reading.value_or(wall < clock_was_set ? *newest_arrival : std::min(*newest_arrival, wall)));
  if (resumed >= clock_was_set && (now_ < resumed || now_ - resumed > longest_believed_stop)) now_ = resumed;
}

void AgeClock::advance(Instant steady, Timestamp wall) {
  const Duration passed = steady - std::exchange(steady_, steady).value_or(steady);
  wall = storable(wall);
  now_ = now_ < clock_was_set ? wall : now_ + passed;
  if (wall < clock_was_set) return;
  const Duration ahead = wall - now_;
  now_ += std::clamp(ahead, -passed / 8, passed / 8);
  const bool far = std::chrono::abs(ahead) > longest_believed_stop;
  if (far && !warned_) {
    log::warning(
        "journal: the gateway's clock is {} {} than expected, after a jump or a long stop; max_age follows it "
        "gradually",
        format_duration(std::chrono::abs(ahead)), ahead > Duration{} ? "later" : "earlier");
  }
  warned_ = far;
}

}  // namespace lem::server
