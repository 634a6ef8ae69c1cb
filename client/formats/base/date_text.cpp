// The spellings of dates, times of day and zones that time_text.hpp reads.

#include "client/formats/base/ascii.hpp"
#include "client/formats/base/time_text.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

using namespace std::chrono;

constexpr std::array<std::string_view, 12> month_names = {"january",   "february", "march",    "april",
                                                          "may",       "june",     "july",     "august",
                                                          "september", "october",  "november", "december"};

// Each function takes what it reads off the front of `text`.

bool skip(std::string_view& text, std::string_view lower_case_word) {
  if (!is_one_of(text.substr(0, lower_case_word.size()), {lower_case_word})) return false;
  text.remove_prefix(lower_case_word.size());
  return true;
}

void skip_blanks(std::string_view& text) {
  text = trim(text);
}

std::optional<int> take_number(std::string_view& text, std::size_t fewest, std::size_t most) {
  int number = 0;
  std::size_t count = 0;
  for (; count < most && count < text.size() && is_digit(text[count]); ++count)
    number = number * 10 + text[count] - '0';
  if (count < fewest) return std::nullopt;
  text.remove_prefix(count);
  return number;
}

std::optional<int> take_month_name(std::string_view& text) {
  for (int i = 0; i < 12; ++i) {
    if (skip(text, month_names[i]) || (i == 8 && skip(text, "sept")) || skip(text, month_names[i].substr(0, 3))) {
      return i + 1;
    }
  }
  return std::nullopt;
}

void skip_weekday(std::string_view& text) {
  if (text.empty() || !is_letter(text.front())) return;
  for (const std::string_view name : {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}) {
    if (skip(text, name) || skip(text, name.substr(0, 3))) break;
  }
  skip(text, ",");
  skip_blanks(text);
}

nanoseconds take_fraction(std::string_view& text) {
  if (text.size() < 2 || (text[0] != '.' && text[0] != ',') || !is_digit(text[1])) return {};
  text.remove_prefix(1);
  std::int64_t tenths = 0;  // of a nanosecond, to round by
  for (std::int64_t weight = std::nano::den; !text.empty() && is_digit(text.front()); weight /= 10) {
    tenths += weight * (text.front() - '0');
    text.remove_prefix(1);
  }
  return nanoseconds((tenths + 5) / 10);
}

std::optional<nanoseconds> take_time_of_day(std::string_view& text, bool colons_optional) {
  auto hour = take_number(text, 1, 2);
  const bool colons = skip(text, ":");
  const auto minute = take_number(text, 2, 2);
  if (!hour || !minute || *minute > 59 || !(colons || colons_optional)) return std::nullopt;
  nanoseconds rest = minutes(*minute);
  if (colons ? skip(text, ":") : !text.empty() && is_digit(text.front())) {
    const auto second = take_number(text, 2, 2);
    if (!second || *second > 60) return std::nullopt;  // a leap second counts as the next one, as in POSIX time
    rest += seconds(*second) + take_fraction(text);
  }
  skip_blanks(text);
  const bool afternoon = skip(text, "pm") || skip(text, "p.m.");
  if (afternoon || skip(text, "am") || skip(text, "a.m.")) {
    if (*hour > 12) return std::nullopt;
    hour = *hour % 12 + (afternoon ? 12 : 0);
  }
  if (hours(*hour) + rest > 24h && *hour > 23) return std::nullopt;
  return hours(*hour) + rest;
}

std::optional<minutes> scan_zone(std::string_view text) {
  const bool named = skip(text, "z") || skip(text, "utc") || skip(text, "gmt");
  if (named && text.empty()) return 0min;
  const bool west = skip(text, "-");
  if (!west && !skip(text, "+")) return std::nullopt;
  const auto hour = take_number(text, text.size() == 3 ? 3 : 1, 2);
  const auto minute = skip(text, ":") || !text.empty() ? take_number(text, 2, 2) : 0;
  if (!hour || !minute || *hour > 23 || *minute > 59 || !(text.empty() || text == " UTC")) return std::nullopt;
  return (west ? -1 : 1) * (hours(*hour) + minutes(*minute));
}

bool take_compact_day(std::string_view& text, Date& date) {
  const auto digits = take_number(text, 8, 8);
  if (!digits) return false;
  date.parts = {*digits / 10000, *digits / 100 % 100, *digits % 100};
  date.order = DateOrder::ymd;
  return true;
}

bool take_day(std::string_view& text, Date& date) {
  bool dotted = true;
  for (std::size_t i = 0; i < 3; ++i) {
    if (i > 0) {
      const std::size_t length = text.find_first_not_of("-/., ");
      if (length == 0 || length > 2) return false;
      // Numbers with only blanks or commas between them are a row of a table.
      const bool named = date.order.value_or(DateOrder::ymd) != DateOrder::ymd || is_letter(text[length]);
      if ((text.front() == ' ' || text.front() == ',') && !named) return false;
      dotted = dotted && text.front() == '.';
      text.remove_prefix(length);
    }
    const std::size_t before = text.size();
    if (const auto number = take_number(text, 1, 4)) {
      const std::size_t digits = before - text.size();
      if (digits == 3 || (digits == 4 && *number < 100)) return false;
      if (digits == 4 && i == 0) date.order = DateOrder::ymd;
      date.parts[i] = *number;
    } else if (const auto month = i < 2 ? take_month_name(text) : std::nullopt) {
      if (!date.order) date.order = i == 0 ? DateOrder::mdy : DateOrder::dmy;
      date.parts[i] = *month;
    } else {
      return false;
    }
  }
  if (!date.order && dotted && date.parts[2] > 99) date.order = DateOrder::dmy;  // no country writes month.day.year
  return true;
}

}  // namespace

std::optional<Date> scan_date(std::string_view text) {
  Date date;
  skip_weekday(text);
  const bool compact = take_compact_day(text, date);
  if (!compact && !take_day(text, date)) return std::nullopt;
  if (text.empty()) return date;
  const bool iso = skip(text, "t");
  if (!iso && !skip(text, "_")) skip(text, ",");
  skip_blanks(text);
  date.time_of_day = take_time_of_day(text, iso || compact);
  if (!date.time_of_day) return std::nullopt;
  skip_blanks(text);
  if (text.empty()) return date;
  date.utc_offset = scan_zone(text);
  return date.utc_offset ? std::optional(date) : std::nullopt;
}

std::optional<nanoseconds> scan_time_of_day(std::string_view text) {
  const auto time = take_time_of_day(text, false);
  return text.empty() ? time : std::nullopt;
}

minutes parse_utc_offset(std::string_view text) {
  const bool unsigned_offset = !text.empty() && is_digit(text.front());
  if (const auto offset = scan_zone((unsigned_offset ? "+" : "") + std::string(text))) return *offset;
  throw Error(ErrorKind::invalid, quote(text) + " is not an offset from UTC such as +01:00 or -08:00");
}

}  // namespace lem::formats
