#pragma once

#include <string>
#include <string_view>

#include "lem/rows.hpp"

namespace lem::formats {

/// Reads a TIME: a number of s, ms, µs or ns since 1970, told apart by size, or an ISO date, which is UTC unless it
/// names a zone. Throws with the forms that it accepts.
[[nodiscard]] Timestamp parse_time(std::string_view text);

/// Such as "2015-10-01T00:00:00.008333333Z", with 0, 3, 6 or 9 decimals, whichever is exact.
[[nodiscard]] std::string format_time(Timestamp time);

}  // namespace lem::formats
