#include "client/formats/base/time_text.hpp"

#include "client/formats/base/date_text.hpp"
#include "client/formats/base/epoch_count.hpp"
#include "common/text/ascii.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats {

Timestamp parse_time(std::string_view text) {
  std::optional<Timestamp> time;
  if (const auto count = scan_decimal(trim(text))) {
    time = to_time(*count, unit_by_size(*count));
  } else if (const auto date = scan_date(trim(text)); date && date->order) {
    time = to_time(*date, *date->order);
  } else {
    time = scan_relative_time(trim(text), std::chrono::system_clock::now());
  }
  if (time) return *time;
  throw Error(ErrorKind::invalid, quote(text) +
                                      " is not a time from 1678 to 2261; write it as 2024-02-01T13:30:00Z, as "
                                      "s, ms, us or ns since 1970, or as now, -10min, today or yesterday");
}

}  // namespace lem::formats
