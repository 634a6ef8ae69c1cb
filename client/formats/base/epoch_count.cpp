#include "client/formats/base/epoch_count.hpp"

#include <algorithm>
#include <charconv>
#include <limits>

#include "common/text/ascii.hpp"

namespace lem::formats {
namespace {

using Wide = Decimal::Digits;

constexpr int kept_digits = 24;
constexpr int largest_exponent = 400;

// Rounds to nearest. A result past any time saturates.
Wide scale(Wide value, int exponent) {
  constexpr Wide huge = Wide{1} << 110;
  for (; exponent > 0 && value < huge && value > -huge; --exponent) value *= 10;
  for (; exponent < -1 && value != 0; ++exponent) value /= 10;
  return exponent < 0 ? (value + (value < 0 ? -5 : 5)) / 10 : value;
}

std::optional<Timestamp> checked_time(Wide count) {
  using Limits = std::numeric_limits<std::int64_t>;
  if (count < Limits::min() || count > Limits::max()) return std::nullopt;
  return Timestamp(std::chrono::nanoseconds(static_cast<std::int64_t>(count)));
}

std::optional<int> scan_exponent(std::string_view text) {
  if (text.size() < 2 || to_lower(text[0]) != 'e') return std::nullopt;
  text.remove_prefix(text[1] == '+' ? 2 : 1);
  int exponent = 0;
  const auto [end, problem] = std::from_chars(text.begin(), text.end(), exponent);
  if (problem != std::errc{} || end != text.end()) return std::nullopt;
  return std::clamp(exponent, -largest_exponent, largest_exponent);
}

}  // namespace

std::optional<Decimal> scan_decimal(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  Decimal number;
  bool in_fraction = false;
  bool has_digit = false;
  for (int kept = 0; !text.empty(); text.remove_prefix(1)) {
    const char c = text.front();
    if (is_digit(c) && kept < kept_digits) {
      has_digit = true;
      number.digits = number.digits * 10 + (c - '0');
      if (number.digits != 0) ++kept;
      if (in_fraction) --number.exponent;
    } else if (is_digit(c)) {
      if (!in_fraction) ++number.exponent;
    } else if ((c == '.' || c == ',') && !in_fraction) {
      in_fraction = true;
    } else {
      break;
    }
  }
  const std::optional<int> exponent = text.empty() ? 0 : scan_exponent(text);
  if (!has_digit || !exponent) return std::nullopt;
  return Decimal{negative ? -number.digits : number.digits, number.exponent + *exponent};
}

TimeUnit unit_by_size(Decimal count) {
  const Wide size = scale(count.digits < 0 ? -count.digits : count.digits, count.exponent);
  if (size < 100'000'000'000) return TimeUnit::s;
  if (size < 100'000'000'000'000) return TimeUnit::ms;
  return size < 100'000'000'000'000'000 ? TimeUnit::us : TimeUnit::ns;
}

std::optional<Timestamp> to_time(Decimal count, TimeUnit unit) {
  using namespace std::chrono;
  constexpr Wide ms_a_day = 86'400'000;
  const auto since = [](year_month_day epoch, Wide nanoseconds) {
    return checked_time(nanoseconds + sys_days(epoch).time_since_epoch().count() * ms_a_day * 1'000'000);
  };
  const auto shifted = [count](int exponent) { return scale(count.digits, count.exponent + exponent); };
  const auto in_days = [count] { return scale(scale(count.digits * ms_a_day, count.exponent), 6); };
  switch (unit) {
    case TimeUnit::excel:
      return since(1899y / 12 / 30, in_days());
    case TimeUnit::matlab:
      return since(year(-1) / 12 / 31, in_days());
    case TimeUnit::ticks:
      return since(1y / 1 / 1, shifted(2));
    case TimeUnit::filetime:
      return since(1601y / 1 / 1, shifted(2));
    case TimeUnit::labview:
      return since(1904y / 1 / 1, shifted(9));
    case TimeUnit::ntp:
      return since(1900y / 1 / 1, shifted(9));
    case TimeUnit::gps:
      return since(1980y / 1 / 6, shifted(9));
    default:
      return checked_time(shifted(9 - 3 * static_cast<int>(unit)));
  }
}

}  // namespace lem::formats
