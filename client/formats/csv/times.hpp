#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "client/formats/base/source.hpp"
#include "client/formats/csv/remarks.hpp"

namespace lem::formats::csv {

/// Whether the numbers in `cells` are mostly times from 2001 to 2100, counted from 1970 in some unit.
[[nodiscard]] bool look_like_epoch_times(const std::vector<std::string_view>& cells);

/// Reads the cells of the time column.
class TimeColumn {
 public:
  /// `sample` is the column's first cells, from which the unit or the order of day and month is settled.
  TimeColumn(std::string_view name, const std::vector<std::string_view>& sample, const CsvOptions& options,
             Remarks& remarks);

  /// `clock` is the cell with the time of day, where that is a column of its own. Throws for what is no time, or
  /// could be either of two.
  Timestamp read(std::string_view cell, std::optional<std::string_view> clock);

 private:
  enum class Form { count, date, time_of_day };

  void settle_unit(std::string_view name, const std::vector<std::string_view>& sample);
  std::optional<Timestamp> read_count(std::string_view cell);
  std::optional<Timestamp> read_date(std::string_view cell, std::optional<std::string_view> clock);
  bool narrow_orders(const Date& date);

  Form form_ = Form::count;
  std::optional<TimeUnit> unit_;
  bool unit_is_guessed_ = false;
  std::vector<DateOrder> orders_;  ///< those that fit every date so far
  std::optional<std::chrono::minutes> utc_offset_;
  Remarks* remarks_;
};

}  // namespace lem::formats::csv
