#include "client/pdc/delay.hpp"

#include <cmath>

namespace lem::pdc {
namespace {

/// Rows that are steadily this much later than a given delay are not slow, but from a wrong clock or a replay.
constexpr Seconds wrong_clock{10};
/// The wanted delay must have been enough for this long before it is taken up again.
constexpr Seconds recovery{10};

}  // namespace

bool Delay::note(Streak& streak, Seconds age, Moment now) {
  const Arrival arrival = fits(age, wanted()) ? Arrival::usual : is_on_time(age) ? Arrival::in_force : Arrival::off;
  // A backlog's rows get younger, so it makes no streak.
  if (streak.since == long_ago || arrival != streak.arrival || abs(age - streak.first_age) > longest_hold())
    streak = {arrival, now, age, age};
  streak.greatest_age = std::max(streak.greatest_age, age);
  const bool is_steady = now - streak.since >= evidence;
  const bool nobody_keeps_it = now - last_on_time_ >= evidence;
  if (arrival == Arrival::usual && (now - streak.since >= recovery || nobody_keeps_it)) followed_.reset();
  const bool is_slow = age > wanted() && age < wanted() + wrong_clock;
  if (arrival == Arrival::off && is_steady && nobody_keeps_it) {
    followed_ = Seconds(std::ceil((streak.greatest_age + margin).count() * 10) / 10);
    if (given_ && is_slow) followed_.reset();
  }
  if (is_on_time(age)) last_on_time_ = now;
  return is_steady && age > in_force();
}

}  // namespace lem::pdc
