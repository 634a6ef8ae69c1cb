#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "lem/rows.hpp"

namespace lem::formats {

/// Reads a TIME: a number of s, ms, µs or ns since 1970, told apart by size, or an ISO date, which is UTC unless it
/// names a zone. Throws with the forms that it accepts.
[[nodiscard]] Timestamp parse_time(std::string_view text);

/// Such as "2015-10-01T00:00:00.008333333Z", with 0, 3, 6 or 9 decimals, whichever is exact.
[[nodiscard]] std::string format_time(Timestamp time);

/// Reads "+02:00", "-0800", "-8" or "Z", or throws.
[[nodiscard]] std::chrono::minutes parse_utc_offset(std::string_view text);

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

enum class DateOrder { ymd, dmy, mdy };

/// A date and a time of day as they were written.
struct Date {
  std::array<int, 3> parts{};
  std::optional<DateOrder> order;  ///< unset where the spelling leaves it open, as in 01/02/2024
  std::optional<std::chrono::nanoseconds> time_of_day;
  std::optional<std::chrono::minutes> utc_offset;
};

/// Reads ISO 8601 and the usual regional forms, with month names in English and AM or PM.
[[nodiscard]] std::optional<Date> scan_date(std::string_view text);
/// Reads a time of day alone, such as "05:25:53.033" or "5:25 PM".
[[nodiscard]] std::optional<std::chrono::nanoseconds> scan_time_of_day(std::string_view text);
/// `order` and `utc_offset` apply where `date` has none. Gives nothing for a day that does not exist or fit.
[[nodiscard]] std::optional<Timestamp> to_time(const Date& date, DateOrder order, std::chrono::minutes utc_offset = {});

}  // namespace lem::formats
