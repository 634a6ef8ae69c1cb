#pragma once

#include <string_view>

#include "lem/rows.hpp"

namespace lem::formats {

/// Reads a TIME: a number of s, ms, µs or ns since 1970, told apart by size; an ISO date, which is UTC unless it
/// names a zone; or a relative time, as `scan_relative_time` does. Throws with the forms that it accepts.
[[nodiscard]] Timestamp parse_time(std::string_view text);

}  // namespace lem::formats
