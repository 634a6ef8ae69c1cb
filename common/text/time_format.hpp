#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "lem/rows.hpp"

namespace lem {

/// Whether `text` is laid out as `form`, such as "0000-00-00", in which a 0 stands for any digit.
[[nodiscard]] bool has_form(std::string_view text, std::string_view form);

/// Such as "2015-10-01T00:00:00.008333333Z", with 0, 3, 6 or 9 decimals, whichever is exact.
[[nodiscard]] std::string format_time(Timestamp time);

/// Reads RFC 3339 from 1678 to 2261: "2026-03-01T12:00:00", any decimals, and "Z" or an offset such as "+01:00".
[[nodiscard]] std::optional<Timestamp> scan_rfc3339(std::string_view text);

/// Reads "now", "today" or "yesterday", a duration with a sign such as "-10min", or one of each, as in "today+8h".
/// Days begin at midnight UTC.
[[nodiscard]] std::optional<Timestamp> scan_relative_time(std::string_view text, Timestamp now);

}  // namespace lem
