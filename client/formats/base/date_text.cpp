// The date library reads the names of months and weekdays, and offsets. The digits of a date and of a time of day are
// read here, because its parser cannot say that 2024-13-45 has the form of a date or that 01/02/03 has no known order,
// takes 1:2:3 for a time, knows neither "p.m." nor a decimal comma, and is too slow for what changes with every row.

#include "client/formats/base/date_text.hpp"

#include <date/date.h>

#include <sstream>
#include <vector>

#include "client/formats/base/epoch_count.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats {
namespace {

using namespace std::chrono;

struct Fields : date::fields<seconds> {
  minutes offset{};
};

// Gives nothing unless `format` matches all of `text`.
std::optional<Fields> parse(std::string_view text, const char* format) {
  thread_local std::istringstream stream;  // making one takes longer than parsing
  stream.clear();
  stream.str(std::string(text));
  Fields fields;
  date::from_stream(stream, format, fields, static_cast<std::string*>(nullptr), &fields.offset);
  return stream && stream.peek() == EOF ? std::optional(fields) : std::nullopt;
}

// `scan(text)`, worked out once for each recent text. A file repeats a few names and zones in every row.
template <auto scan>
auto remembered(std::string_view text) {
  constexpr std::size_t most_texts = 32;
  thread_local std::vector<std::pair<std::string, decltype(scan(text))>> known;
  for (const auto& [key, result] : known) {
    if (key == text) return result;
  }
  if (known.size() == most_texts) known.clear();
  return known.emplace_back(text, scan(text)).second;
}

// Each function with a reference to `text` takes what it reads off the front.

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

std::string_view first_word(std::string_view text) {
  return {text.begin(), std::ranges::find_if_not(text, is_letter)};
}

std::optional<int> scan_month(std::string_view word) {
  const auto fields = parse(is_one_of(word, {"sept"}) ? "sep" : word, "%b");
  return fields ? std::optional<int>(unsigned{fields->ymd.month()}) : std::nullopt;
}

// The length of the weekday's name, full or short, that `word` starts with, or 0.
std::size_t weekday_length(std::string_view word) {
  const auto fields = parse(word.substr(0, 3), "%a");
  if (!fields) return 0;
  const std::string name = date::format("%A", fields->wd);
  return to_lower(word).starts_with(to_lower(name)) ? name.size() : 3;
}

void skip_weekday(std::string_view& text) {
  const std::string_view word = first_word(text);
  if (word.empty()) return;
  text.remove_prefix(remembered<weekday_length>(word));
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
  const auto hour = take_number(text, 1, 2);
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
    return date::make24(hours(*hour), afternoon) + rest;
  }
  if (hours(*hour) + rest > 24h && *hour > 23) return std::nullopt;
  return hours(*hour) + rest;
}

std::optional<minutes> scan_zone(std::string_view text) {
  const bool named = skip(text, "z") || skip(text, "utc") || skip(text, "gmt");
  if (named && text.empty()) return 0min;
  // The library needs no sign and allows 99 minutes, and it overflows on a minus without the hours that it expects.
  if (text.size() < 2 || (text[0] != '+' && text[0] != '-') || !is_digit(text[1])) return std::nullopt;
  if (text.size() > 7 && text.ends_with(" UTC")) text.remove_suffix(4);  // only after minutes
  if (text.size() > 3 && text[text.size() - 2] > '5') return std::nullopt;
  const auto fields = parse(text, text.size() == 5 && is_digit(text[2]) ? "%z" : "%Ez");
  return fields && abs(fields->offset) < 24h ? std::optional(fields->offset) : std::nullopt;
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
    } else if (const auto month = i < 2 ? remembered<scan_month>(first_word(text)) : std::nullopt) {
      text.remove_prefix(first_word(text).size());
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
  date.utc_offset = remembered<scan_zone>(text);
  return date.utc_offset ? std::optional(date) : std::nullopt;
}

std::optional<nanoseconds> scan_time_of_day(std::string_view text) {
  const auto time = take_time_of_day(text, false);
  return text.empty() ? time : std::nullopt;
}

std::optional<Timestamp> to_time(const Date& date, DateOrder order, minutes utc_offset) {
  auto [y, m, d] = date.parts;
  order = date.order.value_or(order);
  if (order != DateOrder::ymd) std::swap(y, d);
  if (order == DateOrder::mdy) std::swap(m, d);
  if (y < 100) y += y < 69 ? 2000 : 1900;  // as POSIX reads two digits
  if (m > 12 || d > 31) return std::nullopt;
  const year_month_day calendar{year(y), month(m), day(d)};
  if (!calendar.ok()) return std::nullopt;
  const seconds midnight = sys_days(calendar).time_since_epoch() - date.utc_offset.value_or(utc_offset);
  const auto count = Decimal::Digits{midnight.count()} * std::nano::den + date.time_of_day.value_or(0ns).count();
  return to_time(Decimal{count}, TimeUnit::ns);
}

std::optional<minutes> scan_utc_offset(std::string_view text) {
  return remembered<scan_zone>(text);
}

minutes parse_utc_offset(std::string_view text) {
  const bool unsigned_offset = !text.empty() && is_digit(text.front());
  if (const auto offset = scan_zone((unsigned_offset ? "+" : "") + std::string(text))) return *offset;
  throw Error(ErrorKind::invalid, quote(text) + " is not an offset from UTC such as +01:00 or -08:00");
}

}  // namespace lem::formats
