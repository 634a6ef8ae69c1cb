#include "client/formats/csv/row_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

/// Each may read the whole input.
constexpr std::size_t most_looks = 64;

bool is_mark(std::string_view cell) {
  return std::ranges::none_of(cell, is_digit) && type_of(cell) != CellType::number;
}

Status to_status(double value, std::string_view cell) {
  if (value >= 0 && value <= std::numeric_limits<Status>::max() && value == std::floor(value))
    return static_cast<Status>(value);
  throw Error(ErrorKind::invalid,
              quote(cell) + " is not a status word from 0 to 4294967295; correct it, or rename the column");
}

}  // namespace

RowReader::RowReader(std::unique_ptr<Input> input, SourceOptions options, Reopen reopen)
    : options_(std::move(options)),
      remarks_(options_.notify),
      lines_(std::move(input), std::move(reopen), options_),
      table_(find_table(lines_.sample(), options_.csv, remarks_)),
      splitter_(table_.delimiter),
      columns_(find_columns()),
      signals_(columns_, options_, remarks_) {
  if (const auto& status = columns_.status)
    status_.emplace(columns_.names[status->index], status->start, options_.csv, remarks_);
  table_.rows = {};
}

Columns RowReader::find_columns() {
  lines_.start_at(table_.first_record);
  return assign_columns(table_, options_, {[this](const auto& visit) { look_ahead(visit, true); }, is_live()},
                        remarks_);
}

void RowReader::look_ahead(const std::function<bool(CellViews)>& visit, bool past_sample) {
  Splitter splitter(table_.delimiter);
  std::vector<std::string_view> cells;
  lines_.look_ahead(
      [&](const Record& record) {
        cells = splitter.split(record.text);
        if (line_type(record.text, cells, table_.header_line) != LineType::row) return true;
        cells.resize(table_.width);
        return visit(cells);
      },
      past_sample);
}

void RowReader::look_without_waiting(const std::function<bool(CellViews)>& visit) {
  look_ahead(visit, !is_live() && ++looks_ <= most_looks);
}

const RowReader::Row* RowReader::next(bool wait) {
  while (lines_.next(record_, wait)) {
    const auto& cells = splitter_.split(record_.text);
    const LineType type = line_type(record_.text, cells, table_.header_line);
    if (type == LineType::row) {
      if (read_row(cells.size() == table_.width ? cells : fit_cells(cells))) return &row_;
    } else if (type == LineType::blank) {
      if (blank_line_ == 0 && row_.signal != nullptr) blank_line_ = line();
    } else if (type == LineType::comment) {
      if (remarks_.is_new("comment")) remarks_.say(fmt::format("skipping comments, such as line {}", line()));
    } else if (remarks_.is_new("header")) {
      remarks_.say(fmt::format("skipping the header repeated on line {}", line()));
    }
  }
  return nullptr;
}

// Gives a cell for each column.
CellViews RowReader::fit_cells(CellViews cells) {
  CellViews extra = cells.subspan(std::min(table_.width, cells.size()));
  // With text in its last column, a row could be too long because that has a delimiter, or any cell before it.
  if (extra.size() == 1 && !extra[0].empty() && is_mark(extra[0]) && columns_.values.back().index + 1 == table_.width) {
    if (remarks_.is_new("mark")) {
      remarks_.say(fmt::format("skipping marks after the last column, such as {} on line {}", quote(extra[0]), line()));
    }
    extra = {};
  }
  if (cells.size() < columns_.needed || cells.size() > max_cells ||
      !std::ranges::all_of(extra, &std::string_view::empty)) {
    throw Error(ErrorKind::invalid,
                fmt::format("line {} has {} {} where the table has {}; correct it, or see --delimiter: {}", line(),
                            cells.size(), cells.size() == 1 ? "cell" : "cells", table_.width, quote(record_.text)));
  }
  padded_.assign(cells.begin(), cells.end());
  padded_.resize(table_.width);
  return padded_;
}

// False for a row of a signal that is not wanted.
bool RowReader::read_row(CellViews cells) try {
  for (const std::size_t i : columns_.vacant) {
    if (is_missing(trim(cells[i]))) continue;
    column_ = i;
    if (!is_mark(cells[i])) {
      throw Error(ErrorKind::invalid,
                  quote(cells[i]) + " is in a column that began empty; name the column in the header");
    }
    if (remarks_.is_new("mark")) {
      remarks_.say(fmt::format("skipping marks in column {}, such as {} on line {}", i + 1, quote(cells[i]), line()));
    }
  }
  if (!columns_.labels.columns.empty()) column_ = columns_.labels.columns.front();
  Signal& signal = signals_.of(cells);
  if (signal.fields.empty()) return false;
  if (columns_.time) {
    column_ = columns_.time->cells().time;
    const Instants now = columns_.time->read(cells);
    const Timestamp before =
        std::exchange(row_.time, columns_.time->zone().has_rules() ? settle(now, cells, signal) : now.early);
    if (!columns_.labels.suspects.empty() && row_.signal != nullptr) check_suspects(cells, before);
  } else if (blank_line_ > 0 && remarks_.is_new("blank")) {
    // Without times, nothing else would show that a blank line may have stood for a sample.
    remarks_.say(fmt::format("skipping blank rows, such as line {}; write nan for a missing value", blank_line_));
  }
  row_.values.resize(signal.fields.size());
  auto value = row_.values.begin();
  for (Signal::Field& field : signal.fields) {
    column_ = field.column;
    *value++ = read_value(cells, field.reader, signal);
  }
  if (status_) {
    column_ = columns_.status->index;
    row_.status = to_status(read_value(cells, *status_, signal), cells[column_]);
  }
  row_.signal = &signal;
  return true;
} catch (const Error& error) {
  throw Error(error.kind(), fmt::format("line {}, column {} ({}): {}", line(), column_ + 1,
                                        quote(columns_.names[column_]), error.what()));
}

Timestamp RowReader::settle(Instants now, CellViews cells, Signal& signal) {
  std::optional<Timestamp> time = now.early;
  if (now.early != now.late) {
    time = signal.order.choose(now, [&](const std::function<bool(Instants)>& visit) {
      look_without_waiting([&, reader = *columns_.time](CellViews later) mutable {
        try {
          return !signals_.are_same(cells, later) || visit(reader.read(later));
        } catch (const Error&) {
          return false;  // it is thrown again when its turn comes
        }
      });
    });
  }
  if (!time) {
    throw Error(ErrorKind::invalid, quote(cells[column_]) +
                                        " is in the hour that came twice when daylight saving ended, and the order of "
                                        "the rows does not show which is meant; give the offset with --utc-offset");
  }
  if (!signal.order.follow(*time, now) && remarks_.is_new("one pass")) {
    remarks_.say(
        fmt::format("the rows before line {} pass only once through the hour that came twice when daylight "
                    "saving ended, and are taken for its first pass",
                    line()));
  }
  return *time;
}

void RowReader::check_suspects(CellViews cells, Timestamp before) {
  using enum Labels::Suspect::Sign;
  const bool was_rising = row_.time == before ? is_rising_ : std::exchange(is_rising_, row_.time > before);
  for (auto& [column, sign, label] : columns_.labels.suspects) {
    if (cells[column] == label) continue;
    column_ = column;
    if (sign == any_time || (sign == same_time && row_.time == before) || (was_rising && row_.time < before)) {
      throw Error(
          ErrorKind::invalid,
          fmt::format("{} follows {}, so the lines may be of several signals; add --label-column {} for a channel "
                      "each, or --label-column none",
                      quote(cells[column]), quote(label), column + 1));
    }
    label = cells[column];
  }
}

inline double RowReader::read_value(CellViews cells, ValueColumn& reader, Signal& signal) {
  const std::string_view cell = cells[column_];
  if (reader.words && !signal.words_surveyed && cell.size() > 1 && reader.words->is_in_doubt(cell))
    survey_words(cells, signal);
  return reader.read(cell);
}

// One look ahead, for a word that settles the base of each column that may be hexadecimal.
void RowReader::survey_words(CellViews row, Signal& signal) {
  signal.words_surveyed = true;
  if (columns_.values.front().start.is_own_form) return;
  std::vector<std::pair<std::size_t, HexWords*>> open;
  for (Signal::Field& field : signal.fields) {
    if (field.reader.words) open.emplace_back(field.column, &*field.reader.words);
  }
  if (status_ && status_->words) open.emplace_back(columns_.status->index, &*status_->words);
  const auto observe = [&](CellViews cells) {
    if (!signals_.are_same(row, cells)) return true;
    for (const auto& [column, words] : open) words->observe(cells[column]);
    std::erase_if(open, [](const auto& entry) { return entry.second->is_settled(); });
    return !open.empty();
  };
  if (observe(row)) look_without_waiting(observe);
}

}  // namespace lem::formats::csv
