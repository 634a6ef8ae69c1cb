#include "client/formats/csv/times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "client/formats/csv/names.hpp"
#include "common/text/ascii.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using namespace std::chrono;

bool is_date(std::string_view cell) {
  cell = trim(cell);
  const auto zoned = scan_zoned_date(cell);
  if (!zoned || !scan_decimal(cell)) return zoned.has_value();
  const std::size_t digits = std::min(cell.find_first_of(".,"), cell.size());
  const auto time = to_time(zoned->date, DateOrder::ymd);
  return (digits == 8 || digits == 14) && time >= sys_days(1970y / 1 / 1) && time < sys_days(2100y / 12 / 31);
}

bool is_whole_second(std::string_view cell) {
  cell = trim(cell);
  if (const auto zoned = scan_zoned_date(cell)) return zoned->date.time_of_day.value_or(0s) % 1s == 0s;
  if (const auto clock = scan_time_of_day(cell)) return *clock % 1s == 0s;
  const auto count = scan_count(cell);
  return count && unit_by_size(*count) == TimeUnit::s &&
         to_time(*count, TimeUnit::s).value_or(Timestamp()).time_since_epoch() % 1s == 0s;
}

// The nearest such column after `start`, or else the first.
template <class Predicate>
std::optional<std::size_t> find_from(const Sample& sample, std::size_t start, Predicate holds) {
  for (std::size_t step = 1; step < sample.columns.size(); ++step) {
    const std::size_t i = (start + step) % sample.columns.size();
    if (holds(sample.columns[i], step)) return i;
  }
  return std::nullopt;
}

Instants only(Timestamp time) {
  return {time, time};
}

}  // namespace

bool has_dates(const ColumnSample& column) {
  return column.mostly(is_date);
}

TimeCells TimeCells::around(const Sample& sample, std::size_t time) {
  TimeCells cells{time};
  const ColumnSample& column = sample.columns[time];
  if (column.header == time_header || column.cells.empty()) return cells;
  if (has_dates(column)) {
    const auto first = scan_zoned_date(trim(column.cells.front()));
    if (first && !first->date.time_of_day) {
      cells.clock = find_from(sample, time, [](auto& other, auto) { return other.type == CellType::time_of_day; });
    }
    cells.zone = find_from(sample, cells.clock.value_or(time), [](const ColumnSample& other, std::size_t step) {
      if (other.type != CellType::text) return false;
      return other.words.has({"timezone", "tz", "utcoffset"}) ||
             ((step == 1 || other.words.has({"zone", "offset"})) && !other.words.is_origin() &&
              !other.words.is_signal() && std::ranges::all_of(other.cells, is_zone_name));
    });
  }
  const std::size_t seconds = cells.clock.value_or(time);
  const auto fraction = FractionColumn::find(sample, seconds);
  if (fraction && std::ranges::all_of(sample.columns[seconds].cells, is_whole_second)) cells.fraction = fraction;
  return cells;
}

std::vector<std::size_t> TimeCells::all() const {
  std::vector<std::size_t> columns{time};
  for (const auto& column : {clock, fraction, zone}) {
    if (column) columns.push_back(*column);
  }
  return columns;
}

std::string TimeCells::header(const Sample& sample) const {
  std::string text = sample.columns[time].name + (clock ? " " + sample.columns[*clock].name : "");
  const std::string& below = sample.columns[clock.value_or(time)].subheader;
  if (!header_fixes_zone(text) && header_fixes_zone(below)) text += " " + below;
  return text;
}

TimeColumn::TimeColumn(const TimeCells& cells, const Sample& sample, const CsvOptions& options, Remarks& remarks)
    : cells_(cells),
      orders_{DateOrder::dmy, DateOrder::mdy, DateOrder::ymd},
      zone_(cells.header(sample), options, remarks),
      remarks_(&remarks) {
  using enum TimeUnit;
  const ColumnSample& column = sample.columns[cells.time];
  if (options.date_order) orders_ = {*options.date_order};
  const bool has_unit = options.time_unit || column.header == time_header || time_unit_in(column.name);
  if (has_dates(column) && !(has_unit && column.type == CellType::number)) {
    form_ = Form::date;
    for (const auto& row : sample.rows) {
      const auto zoned = scan_zoned_date(trim(row[cells.time]));
      if (!zoned) continue;
      narrow_orders(zoned->date);
      zone_.observe(cells.zone ? row[*cells.zone] : zoned->zone);
    }
  } else if (column.type == CellType::time_of_day) {
    form_ = Form::time_of_day;
    remarks.say(quote(column.name) + " has times of day without a date; they are placed on 1970-01-01");
  } else {
    unit_ = options.time_unit ? UnitGuess{*options.time_unit} : guess_unit(column, remarks);
    counts_local_time_ =
        unit_.unit == excel || unit_.unit == matlab || unit_.unit == ticks || column.words.has({"local"});
  }
  if (cells.fraction) fraction_.emplace(sample, cells.clock.value_or(cells.time), *cells.fraction, options, remarks);
}

Instants TimeColumn::read(CellViews row) {
  std::string_view cell = trim(row[cells_.time]);
  if (cell.empty()) throw Error(ErrorKind::invalid, "the time is empty; fill it in, or remove the row");
  std::string joined;
  if (cells_.clock) cell = joined = fmt::format("{} {}", cell, trim(row[*cells_.clock]));
  const std::string_view zone = cells_.zone ? trim(row[*cells_.zone]) : "";
  std::optional<Instants> time;
  if (form_ == Form::count) {
    time = read_count(cell, zone);
  } else if (form_ == Form::date) {
    time = read_date(cell, zone);
  } else if (const auto since_midnight = scan_time_of_day(cell)) {
    time = only(Timestamp(*since_midnight));
  }
  if (time && !fraction_) return *time;
  if (time && time->early > Timestamp::min() + 1s && time->late < Timestamp::max() - 1s) {
    const nanoseconds fraction = fraction_->read(row[*cells_.fraction]);
    return {floor<seconds>(time->early) + fraction, floor<seconds>(time->late) + fraction};
  }
  throw Error(ErrorKind::invalid, quote(cell) +
                                      " is not a time from 1678 to 2261 in this column's form; correct it, or see "
                                      "--time-column, --time-unit and --date-order");
}

std::optional<Instants> TimeColumn::read_count(std::string_view cell, std::string_view zone) {
  if (!unit_.question.empty())
    throw Error(ErrorKind::invalid, fmt::format("{} may be {}", quote(cell), unit_.question));
  if (unit_.unit == TimeUnit::ns && !counts_local_time_) {
    std::int64_t whole = 0;
    const auto [end, problem] = std::from_chars(cell.begin(), cell.end(), whole);
    const bool is_usual = !unit_.by_size || unit_by_size({whole}) == TimeUnit::ns;
    if (problem == std::errc{} && end == cell.end() && is_usual) return only(Timestamp(nanoseconds(whole)));
  }
  const auto count = scan_count(cell);
  const auto time = count ? to_time(*count, unit_.unit) : std::nullopt;
  if (!time) return std::nullopt;
  if (unit_.by_size && unit_by_size(*count) != unit_.unit && remarks_->is_new("time of another size")) {
    remarks_->say(fmt::format("the time {} is read in the unit of the others, as {}", quote(cell), format_time(*time)));
  }
  if (count->exponent > 0 && count->digits != 0 && remarks_->is_new("rounded time")) {
    remarks_->say(fmt::format("the time {} may have lost its last digits when the file was saved", quote(cell)));
  }
  if (unit_.unit == TimeUnit::gps) return only(without_leap_seconds(*time));
  return counts_local_time_ ? zone_.place(*time, zone) : only(*time);
}

std::optional<Instants> TimeColumn::read_date(std::string_view cell, std::string_view zone) {
  const auto zoned = scan_zoned_date(cell);
  if (!zoned || !narrow_orders(zoned->date)) return std::nullopt;
  const Date& date = zoned->date;
  const auto time = to_time(date, orders_.front());
  for (std::size_t i = 1; i < orders_.size() && !date.order; ++i) {
    if (to_time(date, orders_[i]) == time) continue;
    throw Error(ErrorKind::invalid, fmt::format("the order of day and month in {} is ambiguous; add --date-order with "
                                                "dmy, mdy or ymd",
                                                quote(cell)));
  }
  if (!time) return std::nullopt;
  if (!zoned->zone.empty()) zone = zoned->zone;
  if (date.utc_offset || (zone.empty() && !zone_.is_named())) {
    if (!date.utc_offset && remarks_->is_new("zone")) {
      remarks_->say("dates without a zone are taken as UTC; --time-zone or --utc-offset names another");
    }
    return only(*time);
  }
  return zone_.place(*time, zone);
}

// Returns false, and changes nothing, for a date that fits none of the orders.
bool TimeColumn::narrow_orders(const Date& date) {
  if (date.order) return true;
  const auto misfits = [&date](DateOrder order) { return !to_time(date, order); };
  if (std::all_of(orders_.begin(), orders_.end(), misfits)) return false;
  std::erase_if(orders_, misfits);
  return true;
}

}  // namespace lem::formats::csv
