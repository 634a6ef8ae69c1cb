#include "common/text/time_format.hpp"

#include <fmt/core.h>

#include "common/text/ascii.hpp"
#include "common/text/quantities.hpp"
#include "lem/error.hpp"

namespace lem {
namespace {

int number_at(std::string_view digits, std::size_t at, std::size_t size = 2) {
  int number = 0;
  for (const char c : digits.substr(at, size)) number = 10 * number + (c - '0');
  return number;
}

}  // namespace

bool has_form(std::string_view text, std::string_view form) {
  return std::ranges::equal(text, form, [](char c, char wanted) { return wanted == '0' ? is_digit(c) : c == wanted; });
}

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

std::optional<Timestamp> scan_rfc3339(std::string_view text) {
  using namespace std::chrono;
  constexpr std::string_view form = "0000-00-00T00:00:00";
  if (!has_form(text.substr(0, form.size()), form)) return std::nullopt;
  std::string_view zone = text.substr(form.size());
  std::string decimals;
  if (zone.starts_with('.')) {
    decimals = zone.substr(1, zone.find_first_not_of("0123456789", 1) - 1);
    zone.remove_prefix(1 + decimals.size());
  }
  decimals.resize(9, '0');
  if (zone != "Z" && !has_form(zone, "+00:00") && !has_form(zone, "-00:00")) return std::nullopt;
  const minutes offset = zone == "Z" ? 0min : hours(number_at(zone, 1)) + minutes(number_at(zone, 4));
  const year_month_day date = year(number_at(text, 0, 4)) / number_at(text, 5) / number_at(text, 8);
  const seconds clock = hours(number_at(text, 11)) + minutes(number_at(text, 14)) + seconds(number_at(text, 17));
  if (!date.ok() || date.year() < 1678y || date.year() > 2261y || clock > 24h) return std::nullopt;
  return sys_days(date) + clock + nanoseconds(number_at(decimals, 0, 9)) + (zone[0] == '-' ? offset : -offset);
}

std::optional<Timestamp> scan_relative_time(std::string_view text, Timestamp now) {
  using namespace std::chrono;
  const std::size_t sign = std::min(text.find_first_of("+-"), text.size());
  const std::string anchor = to_lower(trim(text.substr(0, sign)));
  if (text.empty() || !is_one_of(anchor, {"", "now", "today", "yesterday"})) return std::nullopt;
  const Timestamp base = anchor == "today"       ? floor<days>(now)
                         : anchor == "yesterday" ? floor<days>(now) - days(1)
                                                 : now;
  if (sign == text.size()) return base;
  try {
    const nanoseconds shift = parse_duration(trim(text.substr(sign + 1)));
    return text[sign] == '-' ? base - shift : base + shift;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace lem
