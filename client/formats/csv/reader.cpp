#include "client/formats/csv/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <exception>

#include "client/formats/csv/columns.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

constexpr std::size_t sample_bytes = std::size_t{256} << 10;
constexpr std::size_t sample_records = 4096;
constexpr std::size_t fewest_sample_records = 8;
constexpr std::size_t batch_values = std::size_t{1} << 14;

class Reader final : public Source {
 public:
  Reader(std::unique_ptr<Input> input, const SourceOptions& options)
      : input_(std::move(input)), records_(*input_, options.csv.encoding), remarks_(options.notify) {
    read_sample(options);
    Table table = find_table(sample_, options.csv, remarks_);
    columns_ = assign_columns(table, options, remarks_);
    splitter_ = Splitter(table.delimiter);
    replayed_ = table.first_record;
    width_ = table.width;
    header_ = std::move(table.header);
    values_.resize(columns_.channels.size());
  }

  [[nodiscard]] const Schema& schema() const override { return columns_.schema; }

  bool read(Rows& rows) override {
    rows.reset(values_.size());
    try {
      while (!failure_ && rows.size() * values_.size() < batch_values && next_record(rows.empty())) add_record(rows);
    } catch (const Error&) {
      failure_ = std::current_exception();
    }
    if (rows.empty() && failure_) std::rethrow_exception(failure_);
    return !rows.empty();
  }

 private:
  void read_sample(const SourceOptions& options) {
    bool wait = true;
    std::size_t bytes = 0;
    while (sample_.size() < sample_records && (bytes < sample_bytes || sample_.size() < fewest_sample_records) &&
           records_.next(record_, wait)) {
      if (record_.line <= options.csv.skip_lines.value_or(0)) continue;
      bytes += record_.text.size();
      sample_.push_back(record_);
      if (wait && options.live) wait = !ends_in_data(sample_);
    }
  }

  bool next_record(bool wait) {
    if (replayed_ == sample_.size()) return records_.next(record_, wait);
    record_ = std::move(sample_[replayed_++]);
    return true;
  }

  void add_record(Rows& rows) {
    const auto& cells = splitter_.split(record_.text);
    if (is_blank(record_.text, cells)) {
      if (blank_line_ == 0 && has_rows_) blank_line_ = record_.line;
    } else if (is_comment(record_.text)) {
      if (remarks_.is_new("comment")) remarks_.say(fmt::format("skipping comments, such as line {}", record_.line));
    } else if (std::ranges::equal(cells, header_) && !std::ranges::all_of(cells, is_number)) {
      if (remarks_.is_new("header")) remarks_.say(fmt::format("skipping the header repeated on line {}", record_.line));
    } else {
      check_cells(cells);
      add_row(cells, rows);
    }
  }

  static bool is_number(std::string_view cell) { return type_of(cell) != CellType::text; }

  void check_cells(std::span<const std::string_view> cells) const {
    const auto extra = cells.subspan(std::min(width_, cells.size()));
    if (cells.size() < columns_.needed || cells.size() > max_cells ||
        !std::ranges::all_of(extra, &std::string_view::empty)) {
      throw Error(
          ErrorKind::invalid,
          fmt::format("line {} has {} {} where the table has {}; correct it, or see --delimiter: {}", record_.line,
                      cells.size(), cells.size() == 1 ? "cell" : "cells", width_, quote(record_.text)));
    }
    for (const std::size_t i : columns_.vacant) {
      if (i < cells.size() && type_of(cells[i]) != CellType::missing) {
        fail(i, quote(cells[i]) + " is in a column that began empty; name the column in the header");
      }
    }
  }

  // Nothing is appended until the whole row has been read.
  void add_row(std::span<const std::string_view> cells, Rows& rows) {
    std::size_t column = columns_.time;
    std::optional<Timestamp> time;
    try {
      const auto clock = columns_.clock ? std::optional(cells[*columns_.clock]) : std::nullopt;
      if (columns_.time_reader) time = columns_.time_reader->read(cells[column], clock);
      for (std::size_t i = 0; i < values_.size(); ++i) {
        column = columns_.channels[i].index;
        values_[i] = columns_.channels[i].reader.read(cells[column]);
      }
    } catch (const Error& error) {
      fail(column, error.what());
    }
    if (columns_.status) rows.status.push_back(read_status(cells[*columns_.status]));
    if (time) rows.times.push_back(*time);
    for (std::size_t i = 0; i < values_.size(); ++i) rows.columns[i].push_back(values_[i]);

    // Without times, nothing else would show that a blank line may have stood for a sample.
    if (!time && blank_line_ > 0 && remarks_.is_new("blank")) {
      remarks_.say(fmt::format("skipping blank rows, such as line {}; write nan for a missing value", blank_line_));
    }
    has_rows_ = true;
  }

  [[nodiscard]] Status read_status(std::string_view cell) const {
    if (const auto status = scan_status(cell)) return *status;
    fail(*columns_.status,
         quote(cell) + " is not a status word from 0 to 4294967295; correct it, or rename the column");
  }

  [[noreturn]] void fail(std::size_t column, const std::string& problem) const {
    throw Error(ErrorKind::invalid, fmt::format("line {}, column {} ({}): {}", record_.line, column + 1,
                                                quote(columns_.names[column]), problem));
  }

  std::unique_ptr<Input> input_;
  RecordReader records_;
  Remarks remarks_;
  std::vector<Record> sample_;
  std::size_t replayed_ = 0;
  Splitter splitter_{','};
  Columns columns_;
  Cells header_;
  std::size_t width_ = 0;

  Record record_;
  std::vector<double> values_;
  std::size_t blank_line_ = 0;
  bool has_rows_ = false;
  std::exception_ptr failure_;
};

}  // namespace

std::unique_ptr<Source> open(std::unique_ptr<Input> input, const SourceOptions& options) {
  return std::make_unique<Reader>(std::move(input), options);
}

}  // namespace lem::formats::csv
