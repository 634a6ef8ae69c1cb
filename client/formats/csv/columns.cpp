#include "client/formats/csv/columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <numeric>

#include "client/formats/base/selection.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/csv/time_choice.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

using Indices = std::vector<std::size_t>;

Indices without(Indices columns, const Indices& unwanted) {
  std::erase_if(columns, [&unwanted](std::size_t i) { return std::ranges::count(unwanted, i) > 0; });
  return columns;
}

std::optional<std::size_t> find_status(const Sample& sample, const Table& table, const Indices& free) {
  std::size_t last = sample.columns.size() - 1;
  while (last > 0 && sample.columns[last].vacant()) --last;
  const auto has_word = [&](const Cells& row) {
    if (last >= row.size()) return last < sample.required;
    Status word = 0;
    const auto [end, problem] = std::from_chars(row[last].data(), row[last].data() + row[last].size(), word);
    return (problem == std::errc{} && *end == '\0') || scan_bare_hex(row[last]) || scan_prefixed_hex(row[last]);
  };
  const ColumnSample& column = sample.columns[last];
  const bool found = column.header == status_header && column.type != CellType::text &&
                     std::ranges::count(free, last) > 0 && std::ranges::all_of(table.rows, has_word);
  return found ? std::optional(last) : std::nullopt;
}

void tell_of_skipped(const Sample& sample, std::size_t index, const Remarks& remarks) {
  const ColumnSample& column = sample.columns[index];
  const bool has_times = column.type == CellType::date || column.type == CellType::time_of_day ||
                         (column.words.mentions_time() && column.type == CellType::text);
  remarks.say(fmt::format("skipping {}, which holds {} such as {}{}", sample.title(index), has_times ? "times" : "text",
                          quote(column.cells.front()), has_times ? "; --time-column names the times to use" : ""));
}

/// The columns that become channels, in the file's order.
Indices find_channels(Columns& columns, const Sample& sample, const Indices& free, const Remarks& remarks) {
  Indices found;
  for (const std::size_t i : free) {
    const ColumnSample& column = sample.columns[i];
    if (column.type == CellType::number) {
      found.push_back(i);
    } else if (column.type == CellType::missing) {
      (column.vacant() && sample.columns.size() > 1 ? columns.vacant : found).push_back(i);
    } else {
      tell_of_skipped(sample, i, remarks);
    }
  }
  return found;
}

Indices choose(const Indices& found, const std::vector<std::string>& all_names,
               const std::vector<std::string>& wanted) {
  std::vector<std::string> names(found.size());
  std::ranges::transform(found, names.begin(), [&all_names](std::size_t i) { return all_names[i]; });
  Indices chosen = find_names(names, wanted);
  for (std::size_t& index : chosen) index = found[index];
  return chosen;
}

void tell_of_pivot(const Sample& sample, const Labels& labels, const Indices& free, const Remarks& remarks) {
  const auto list = [&sample](const Indices& indices) {
    std::string text;
    for (const std::size_t i : indices) text += (text.empty() ? "" : ", ") + quote(sample.columns[i].name);
    return text;
  };
  Indices unused = without(without(free, labels.columns), labels.values);
  std::erase_if(unused, [&](std::size_t i) { return i == labels.unit || sample.columns[i].vacant(); });
  remarks.say(fmt::format("making a channel of {} for each label in {}{}; see --label-column and --value-column",
                          list(labels.values), list(labels.columns),
                          unused.empty() ? "" : ", and skipping " + list(unused)));
}

ValueColumn::Start start_of(const Sample& sample, std::size_t index, char delimiter, const CsvOptions& options) {
  const ColumnSample& column = sample.columns[index];
  const auto marked = std::ranges::find_if(sample.columns, [](auto& each) { return each.decimal.has_value(); });
  const auto file_decimal = marked == sample.columns.end() ? std::nullopt : marked->decimal;
  return {{options.decimal ? options.decimal : column.decimal, file_decimal, delimiter},
          column.type == CellType::missing,
          sample.is_own_form};
}

bool holds_words(const ColumnSample& column) {
  const auto is_prefixed = [](std::string_view cell) { return scan_prefixed_hex(trim(cell)).has_value(); };
  const auto is_bare = [](std::string_view cell) { return scan_bare_hex(trim(cell)).has_value(); };
  return column.mostly(is_prefixed) || (column.words.may_be_status() && std::ranges::all_of(column.cells, is_bare));
}

}  // namespace

Columns assign_columns(const Table& table, const SourceOptions& options, const LookAhead& ahead, Remarks& remarks) {
  const auto no_channels = [] {
    return Error(ErrorKind::invalid, "has no column of numbers; if it is CSV, see --delimiter and --skip-lines");
  };
  if (table.width == 0) throw no_channels();
  const Sample sample(table, options.csv, ahead, remarks);
  TimeChoice time = choose_time(sample, options.csv, remarks);
  Columns columns{.time = std::move(time.reader)};
  for (const ColumnSample& column : sample.columns) columns.names.push_back(column.name);
  Indices used = columns.time ? columns.time->cells().all() : Indices();
  Indices free(table.width);
  std::iota(free.begin(), free.end(), 0);
  free = without(free, used);

  if (columns.time) {
    columns.labels = find_labels(sample, without(free, time.copies), *columns.time, options.csv, ahead, remarks);
  } else if (!options.csv.label_columns.empty() && options.csv.label_columns.front() != "none") {
    throw Error(ErrorKind::invalid, "has no column of times, which --label-column needs; name it with --time-column");
  }
  Indices values = columns.labels.values;
  if (!columns.labels.columns.empty()) {
    tell_of_pivot(sample, columns.labels, without(free, time.copies), remarks);
    used.insert(used.end(), columns.labels.columns.begin(), columns.labels.columns.end());
  } else {
    const auto status = find_status(sample, table, free);
    if (status) std::erase(free, *status);
    values = options.columns.empty() ? find_channels(columns, sample, without(free, time.copies), remarks) : free;
    if (status && values.empty()) {
      values = {*status};
    } else if (status) {
      columns.status = {*status, start_of(sample, *status, table.delimiter, options.csv)};
      used.push_back(*status);
    }
    if (values.size() == 1 && sample.columns[values[0]].header.empty() &&
        std::ranges::count(columns.names, "value") == 0) {
      columns.names[values[0]] = "value";
    }
    if (!options.columns.empty() && !values.empty()) values = choose(values, columns.names, options.columns);
  }
  if (values.empty()) throw no_channels();
  for (const std::size_t i : values) {
    const ColumnSample& column = sample.columns[i];
    columns.values.push_back({i, start_of(sample, i, table.delimiter, options.csv), column.unit, holds_words(column)});
  }
  // Unless a row reaches the last column in use, it is not known which of its cells is missing.
  used.insert(used.end(), values.begin(), values.end());
  columns.needed = std::min(1 + std::ranges::max(used), sample.required);
  if (!table.names_are_distinct && sample.required == table.width && sample.columns.back().type == CellType::missing) {
    columns.needed = table.width;
  }
  return columns;
}

}  // namespace lem::formats::csv
