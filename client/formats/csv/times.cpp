#include "client/formats/csv/times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "client/formats/base/ascii.hpp"
#include "client/formats/base/time_text.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/csv/numbers.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using namespace std::chrono;

// Spreadsheets group the digits of any long number.
std::optional<Decimal> scan_count(std::string_view cell) {
  if (const auto count = scan_decimal(cell)) return count;
  if (type_of(cell) != CellType::number) return std::nullopt;
  const auto mark = decimal_mark_of(cell);
  std::string plain(cell);
  std::erase_if(plain, [mark](char c) { return !is_digit(c) && c != mark && c != '-'; });
  return scan_decimal(plain);
}

bool is_between(std::optional<Timestamp> time, year first, year last) {
  return time && *time >= sys_days(first / 1 / 1) && *time < sys_days(last / 12 / 31);
}

// Digits such as 20240201 or 20240201133000 are a date, though they read as a number.
bool is_date(std::string_view cell) {
  const auto date = scan_date(cell);
  if (!date || !scan_decimal(cell)) return date.has_value();
  const std::size_t digits = std::min(cell.find_first_of(".,"), cell.size());
  return (digits == 8 || digits == 14) && is_between(to_time(*date, DateOrder::ymd), 1970y, 2100y);
}

template <class Predicate>
bool mostly(const std::vector<std::string_view>& cells, Predicate holds) {
  return 2 * static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), holds)) > cells.size();
}

}  // namespace

bool look_like_epoch_times(const std::vector<std::string_view>& cells) {
  return mostly(cells, [](std::string_view cell) {
    const auto count = scan_count(trim(cell));
    return count && is_between(to_time(*count, unit_by_size(*count)), 2001y, 2100y);
  });
}

TimeColumn::TimeColumn(std::string_view name, const std::vector<std::string_view>& sample, const CsvOptions& options,
                       Remarks& remarks)
    : unit_(options.time_unit ? options.time_unit : time_unit_in(name)),
      orders_{DateOrder::dmy, DateOrder::mdy, DateOrder::ymd},
      utc_offset_(options.utc_offset),
      remarks_(&remarks) {
  if (options.date_order) orders_ = {*options.date_order};
  if (!utc_offset_ && to_lower(name).find("utc") != std::string::npos) utc_offset_ = 0min;
  if (mostly(sample, [this](auto cell) { return is_date(trim(cell)) && !(unit_ && scan_decimal(trim(cell))); })) {
    form_ = Form::date;
    for (const std::string_view cell : sample) {
      if (const auto date = scan_date(trim(cell))) narrow_orders(*date);
    }
  } else if (mostly(sample, [](auto cell) { return type_of(cell) == CellType::time_of_day; })) {
    form_ = Form::time_of_day;
    remarks.say(quote(name) + " has times of day without a date; they are placed on 1970-01-01");
  } else if (!unit_) {
    settle_unit(name, sample);
  }
}

void TimeColumn::settle_unit(std::string_view name, const std::vector<std::string_view>& sample) {
  unit_is_guessed_ = true;
  unit_ = TimeUnit::s;
  for (const TimeUnit unit : {TimeUnit::ms, TimeUnit::us, TimeUnit::ns}) {
    const auto is_as_large = [unit](auto cell) {
      return unit_by_size(scan_count(trim(cell)).value_or(Decimal{})) >= unit;
    };
    if (mostly(sample, is_as_large)) unit_ = unit;
  }
  const auto fit = [&sample](TimeUnit unit, year first, year last) {
    return mostly(sample, [=](std::string_view cell) {
      const auto count = scan_count(trim(cell));
      return count && is_between(to_time(*count, unit), first, last);
    });
  };
  if (fit(TimeUnit::excel, 1990y, 2060y)) {
    throw Error(ErrorKind::invalid, fmt::format("times such as {} may be seconds or a spreadsheet's days; add "
                                                "--time-unit s or --time-unit excel",
                                                quote(sample.front())));
  }
  if (fit(*unit_, 1969y, 1989y)) {
    constexpr std::array names = {"s", "ms", "us", "ns"};
    remarks_->say(
        fmt::format("taking {} for {} since 1970; --time-unit names another unit, and --time-column none "
                    "makes it a channel",
                    quote(name), names.at(static_cast<std::size_t>(*unit_))));
  }
}

Timestamp TimeColumn::read(std::string_view cell, std::optional<std::string_view> clock) {
  cell = trim(cell);
  if (cell.empty()) throw Error(ErrorKind::invalid, "the time is empty; fill it in, or remove the row");
  std::optional<Timestamp> time;
  if (form_ == Form::count) {
    time = read_count(cell);
  } else if (form_ == Form::date) {
    time = read_date(cell, clock);
  } else if (const auto since_midnight = scan_time_of_day(cell)) {
    time = Timestamp(*since_midnight);
  }
  if (time) return *time;
  const std::string text = clock ? fmt::format("{} {}", cell, *clock) : std::string(cell);
  throw Error(ErrorKind::invalid, quote(text) +
                                      " is not a time from 1678 to 2261 in this column's form; correct it, or see "
                                      "--time-column, --time-unit and --date-order");
}

std::optional<Timestamp> TimeColumn::read_count(std::string_view cell) {
  if (unit_ == TimeUnit::ns) {
    std::int64_t whole = 0;
    const auto [end, problem] = std::from_chars(cell.begin(), cell.end(), whole);
    const bool is_usual = !unit_is_guessed_ || unit_by_size({whole}) == TimeUnit::ns;
    if (problem == std::errc{} && end == cell.end() && is_usual) return Timestamp(nanoseconds(whole));
  }
  const auto count = scan_count(cell);
  if (!count) return std::nullopt;
  auto time = to_time(*count, *unit_);
  if (!time) return std::nullopt;
  if (unit_is_guessed_ && unit_by_size(*count) != unit_ && remarks_->is_new("time of another size")) {
    remarks_->say(fmt::format("the time {} is read in the unit of the others, as {}", quote(cell), format_time(*time)));
  }
  if (count->exponent > 0 && count->digits != 0 && remarks_->is_new("rounded time")) {
    remarks_->say(fmt::format("the time {} may have lost its last digits when the file was saved", quote(cell)));
  }
  if (*unit_ == TimeUnit::excel && utc_offset_ && is_between(time, 1679y, 2260y)) *time -= *utc_offset_;
  return time;
}

std::optional<Timestamp> TimeColumn::read_date(std::string_view cell, std::optional<std::string_view> clock) {
  const auto date = clock ? scan_date(fmt::format("{} {}", cell, trim(*clock))) : scan_date(cell);
  if (!date || !narrow_orders(*date)) return std::nullopt;
  const auto time = to_time(*date, orders_.front(), utc_offset_.value_or(0min));
  for (std::size_t i = 1; i < orders_.size() && !date->order; ++i) {
    if (to_time(*date, orders_[i], utc_offset_.value_or(0min)) == time) continue;
    throw Error(ErrorKind::invalid, fmt::format("the order of day and month in {} is ambiguous; add --date-order with "
                                                "dmy, mdy or ymd",
                                                quote(cell)));
  }
  if (!date->utc_offset && !utc_offset_ && remarks_->is_new("zone")) {
    remarks_->say("dates without a zone are taken as UTC; --utc-offset names another");
  }
  return time;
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
