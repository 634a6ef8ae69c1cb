#include "common/text/time_format.hpp"

#include <fmt/core.h>

namespace lem {

std::string format_time(Timestamp time) {
  using namespace std::chrono;
  // The fraction goes apart: the midnight before the earliest Timestamp does not fit in nanoseconds.
  std::string fraction = fmt::format(".{:09}", ((time.time_since_epoch() % 1s + 1s) % 1s).count());
  while (fraction.ends_with("000")) fraction.resize(fraction.size() - 3);
  const sys_seconds second = floor<seconds>(time);
  const year_month_day date(floor<days>(second));
  const hh_mm_ss clock(second - floor<days>(second));
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}{}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), clock.hours().count(),
                     clock.minutes().count(), clock.seconds().count(), fraction == "." ? "" : fraction);
}

}  // namespace lem
