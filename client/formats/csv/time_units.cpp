#include "client/formats/csv/time_units.hpp"

#include <fmt/core.h>

#include "client/formats/csv/names.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"

namespace lem::formats::csv {
namespace {

using namespace std::chrono;
using enum TimeUnit;

struct Years {
  year first;
  year last;

  [[nodiscard]] bool contain(std::optional<Decimal> count, TimeUnit unit) const {
    const auto time = count ? to_time(*count, unit) : std::nullopt;
    return time && *time >= sys_days(first / 1 / 1) && *time < sys_days(last / 12 / 31);
  }
  [[nodiscard]] bool contain(const ColumnSample& column, TimeUnit unit) const {
    return column.mostly([&](std::string_view cell) { return contain(scan_count(trim(cell)), unit); });
  }
};

constexpr Years our_years{1990y, 2060y};
// A clock that has never been set shows 1970.
constexpr Years tick_years{1970y, 2100y};

TimeUnit usual_size(const ColumnSample& column) {
  TimeUnit usual = s;
  for (const TimeUnit unit : {ms, us, ns}) {
    const auto is_as_large = [unit](auto cell) {
      return unit_by_size(scan_count(trim(cell)).value_or(Decimal{})) >= unit;
    };
    if (column.mostly(is_as_large)) usual = unit;
  }
  return usual;
}

// "GPS time" is as often UTC from a GPS clock. The two differ by ten years, so only a recording's being in the past can
// rule one out.
bool may_be_gps(const ColumnSample& column) {
  const year next_year = year_month_day(floor<days>(system_clock::now())).year() + years(1);
  return column.words.has({"gps"}) && Years{our_years.first, next_year}.contain(column, gps);
}

std::string question_about(const ColumnSample& column, TimeUnit unit, bool is_named) {
  std::vector<TimeUnit> rivals;
  if (unit == s) rivals = {labview, ntp};
  if (unit == ns) rivals = {ticks, filetime};
  if (!is_named) rivals.insert(rivals.end(), {excel, matlab});
  std::erase_if(rivals, [&column](TimeUnit rival) { return !our_years.contain(column, rival); });
  if (unit == s && may_be_gps(column)) rivals.push_back(gps);
  if (rivals.empty()) return {};
  std::string question = fmt::format("{} (add --time-unit {})", name_of(unit).meaning, name_of(unit).name);
  for (const TimeUnit rival : rivals) {
    question += fmt::format(" or {} (--time-unit {})", name_of(rival).meaning, name_of(rival).name);
  }
  return question;
}

}  // namespace

std::optional<Decimal> scan_count(std::string_view cell) {
  if (const auto count = scan_decimal(cell)) return count;
  if (type_of(cell) != CellType::number) return std::nullopt;
  const auto mark = decimal_mark_of(cell);
  std::string plain(cell);
  std::erase_if(plain, [mark](char c) { return !is_digit(c) && c != mark && c != '-'; });
  return scan_decimal(plain);
}

bool is_recent_count(std::string_view cell) {
  constexpr Years recent{2001y, 2100y};
  const auto count = scan_count(trim(cell));
  return count && (recent.contain(count, unit_by_size(*count)) || recent.contain(count, ticks) ||
                   recent.contain(count, filetime));
}

bool has_recent_counts(const ColumnSample& column) {
  const auto epoch = column.words.epoch();
  return column.mostly(is_recent_count) || (epoch && our_years.contain(column, *epoch));
}

UnitGuess guess_unit(const ColumnSample& column, const Remarks& remarks) {
  if (column.header == time_header) return {ns};
  if (const auto epoch = column.words.epoch(); epoch && our_years.contain(column, *epoch)) return {*epoch};
  const auto tell = [&](TimeUnit unit) {
    remarks.say(
        fmt::format("taking {} for {}; --time-unit names another unit, and --time-column none makes it a channel",
                    quote(column.name), name_of(unit).meaning));
  };
  // "Time (100 ns)" is not in nanoseconds.
  auto named = column.words.has({"100"}) ? std::nullopt : time_unit_in(column.name);
  // A date shows its unit by its size, and a subheader may be a form such as "ss.ms".
  if (!named && std::ranges::none_of(column.subheader, [](char c) { return is_digit(c) || c == '.'; }) &&
      !column.mostly(is_recent_count)) {
    named = time_unit_in(column.subheader);
  }
  for (const TimeUnit unit : {ticks, filetime}) {
    if (named || !tick_years.contain(column, unit)) continue;
    tell(unit);
    return {unit};
  }
  const TimeUnit unit = named ? *named : usual_size(column);
  UnitGuess guess{unit, !named, question_about(column, unit, named.has_value())};
  // With its unit named, a small count is plainly the time since a recording began.
  const bool is_odd =
      Years{named ? 1972y : 1969y, 1989y}.contain(column, unit) || Years{2061y, 2261y}.contain(column, unit);
  if (guess.question.empty() && (is_odd || column.words.has({"gps", "tai"}))) tell(unit);
  return guess;
}

}  // namespace lem::formats::csv
