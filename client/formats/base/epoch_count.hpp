#pragma once

#include <optional>
#include <string_view>

#include "lem/rows.hpp"

// Times that are written as a number of units since an epoch.
namespace lem::formats {

/// `excel` is days since 1899-12-30, as spreadsheets count them.
enum class TimeUnit { s, ms, us, ns, excel };

/// A decimal number that has not been through a double: `digits` × 10^`exponent`.
struct Decimal {
  __extension__ using Digits = __int128;
  Digits digits = 0;
  int exponent = 0;
};

/// Reads a number with an optional sign, fraction (after a point or a comma) and exponent, to 24 digits.
[[nodiscard]] std::optional<Decimal> scan_decimal(std::string_view text);
/// The unit that puts `count` between 1973 and the year 5138; seconds for anything smaller.
[[nodiscard]] TimeUnit unit_by_size(Decimal count);
/// To the nearest nanosecond (millisecond for `excel`, which holds no more), or nothing outside a Timestamp's range.
[[nodiscard]] std::optional<Timestamp> to_time(Decimal count, TimeUnit unit);

}  // namespace lem::formats
