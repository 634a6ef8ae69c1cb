#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/base/date_text.hpp"
#include "client/formats/base/epoch_count.hpp"
#include "client/formats/base/pmu_choice.hpp"
#include "client/formats/base/time_window.hpp"
#include "lem/rows.hpp"

namespace lem::formats {

/// Receives remarks about input that is not an error, such as a skipped column.
using Notify = std::function<void(const std::string&)>;

/// Rows from a file or a pipe, in constant memory.
class Source {
 public:
  virtual ~Source() = default;

  [[nodiscard]] virtual const Schema& schema() const = 0;
  /// Replaces `rows` with the next batch, or returns false at the end. On a pipe it returns the rows that have
  /// arrived rather than wait for more.
  virtual bool read(Rows& rows) = 0;
};

/// Which cells of a line of units below the header become the units of channels.
enum class UnitLine { all, radians, none };

/// How to read CSV. What is unset is detected; docs/files.md has the rules.
struct CsvOptions {
  std::optional<std::string> time_column;  ///< a name, a number from 1, or "none"
  std::optional<TimeUnit> time_unit;
  std::optional<DateOrder> date_order;
  std::optional<std::chrono::minutes> utc_offset;  ///< of dates that name no zone
  std::optional<char> delimiter;                   ///< a space stands for any run of blanks
  std::optional<char> decimal;
  std::optional<std::string> encoding;  ///< a name that iconv knows
  std::optional<std::size_t> skip_lines;
  std::optional<bool> header;
  std::optional<std::string> time_zone;    ///< such as America/Chicago, in place of `utc_offset`
  std::optional<std::uint32_t> time_base;  ///< what a column of fractions counts in a second
  std::vector<std::string> hex;            ///< globs over the columns that are hexadecimal
  std::vector<std::string> no_hex;         ///< and over those that are not
  /// Where a line holds one measurement: the columns that say of which signal, or "none"; and those with its values.
  std::vector<std::string> label_columns;
  std::vector<std::string> value_columns;
  UnitLine unit_line = UnitLine::all;
};

struct SourceOptions {
  std::vector<std::string> columns;  ///< the channels to keep; empty keeps all
  Notify notify;
  CsvOptions csv;
  capture::Choice pmu;
  /// Judge the form of a pipe from the lines that have arrived. Otherwise wait for as many as a file would show.
  bool live = true;
  bool lem_only = false;  ///< refuse all but a .lem file, whatever its name, and a folder of them
  TimeWindow window;      ///< the rows to keep
  /// A folder may go on with other channels. The source's schema is then that of the rows which it read last.
  bool follow_changes = false;
  std::function<void(double)> on_progress;  ///< hears what share of a regular file has been read
};

}  // namespace lem::formats
