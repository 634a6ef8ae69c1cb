#pragma once

#include <string>

#include "lem/rows.hpp"

namespace lem {

/// Such as "2015-10-01T00:00:00.008333333Z", with 0, 3, 6 or 9 decimals, whichever is exact.
[[nodiscard]] std::string format_time(Timestamp time);

}  // namespace lem
