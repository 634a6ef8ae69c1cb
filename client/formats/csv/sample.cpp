#include "client/formats/csv/sample.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "client/formats/base/selection.hpp"
#include "client/formats/csv/hex_words.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/csv/units.hpp"
#include "client/formats/csv/zones.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "core/layout/name_words.hpp"

namespace lem::formats::csv {
namespace {

// Beyond `type_of`, which also decides what names `lem decode` marks: times with a zone's name, and 0x numbers.
CellType content_of(std::string_view cell) {
  const CellType type = type_of(cell);
  if (type != CellType::text) return type;
  if (scan_prefixed_hex(cell)) return CellType::number;
  if (scan_zoned_date(cell)) return CellType::date;
  const bool is_clock = is_digit(cell.front()) && scan_zoned_date("2000-01-01 " + std::string(cell));
  return is_clock ? CellType::time_of_day : type;
}

void judge_cells(ColumnSample& column, const CsvOptions& options) {
  std::map<CellType, std::size_t> votes;
  int points = 0;
  for (const std::string_view cell : column.cells) {
    const CellType type = content_of(cell);
    // A few numbers among words make a damaged channel, which must not be skipped as text.
    votes[type] += type == CellType::text ? 1 : 8;
    if (votes[type] > votes[column.type]) column.type = type;
    if (const auto mark = decimal_mark_of(cell)) points += mark == '.' ? 1 : -1;
  }
  if (points != 0) column.decimal = points > 0 ? '.' : ',';
  const auto is_word = [](std::string_view cell) { return cell.size() > 1 && scan_bare_hex(cell); };
  if (column.type == CellType::text &&
      (matches_any(options.hex, column.name) || (column.words.may_be_status() && column.mostly(is_word)))) {
    column.type = CellType::number;
  }
}

std::vector<std::string> name_columns(const std::vector<ColumnSample>& samples, Remarks& remarks) {
  std::vector<std::string> names;
  std::map<std::string, std::size_t> uses;
  for (const ColumnSample& sample : samples) {
    // A marked channel keeps its name, though the times or the status words go by the same.
    const bool yields = (sample.header == time_header || sample.header == status_header) &&
                        std::ranges::count(samples, "'" + sample.header, &ColumnSample::header) > 0;
    uses[names.emplace_back(yields ? "" : std::string(unmarked(clean_name(sample.header, remarks))))] = 0;
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string base = names[i].empty() ? fmt::format("column_{}", i + 1) : names[i];
    const bool taken = names[i].empty() ? uses.contains(base) : uses[base] > 0;
    std::size_t& count = uses[base];
    count = std::max<std::size_t>(count, 1);
    names[i] = base;
    while (taken && uses.contains(names[i])) names[i] = fmt::format("{}_{}", base, ++count);
    uses.emplace(names[i], 1);
    if (taken && remarks.is_new("repeated name")) {
      remarks.say(
          fmt::format("the name {} is repeated, so column {} is called {}", quote(base), i + 1, quote(names[i])));
    }
  }
  return names;
}

void read_subheader(std::vector<ColumnSample>& columns, const Cells& cells, UnitLine wanted) {
  const bool has_units = wanted != UnitLine::none && are_units(cells);
  for (std::size_t i = 0; i < std::min(cells.size(), columns.size()); ++i) {
    const std::string& cell = columns[i].subheader = bare_unit(cells[i]);
    if (has_units && is_known_unit(cell) && (wanted == UnitLine::all || unit_word(cell).role == WordRole::radians))
      columns[i].unit = cell;
  }
}

template <class Number>
bool is_shortest(std::string_view cell) {
  Number number{};
  std::array<char, 32> text;
  return std::from_chars(cell.begin(), cell.end(), number).ec == std::errc{} &&
         cell == std::string_view(text.data(), std::to_chars(text.begin(), text.end(), number).ptr);
}

bool has_own_form(const Table& table) {
  constexpr std::size_t rows_to_judge = 256;
  const Cells& header = table.header;
  if (header.empty() || table.first_record != 1 || (table.delimiter != ',' && header.size() > 1)) return false;
  const bool has_time = header.front() == time_header;
  if (!has_time && std::ranges::any_of(header, is_time_name)) return false;
  for (const Cells& row : std::span(table.rows).first(std::min(table.rows.size(), rows_to_judge))) {
    for (std::size_t i = 0; i < std::min(row.size(), header.size()); ++i) {
      const bool is_integer = (i == 0 && has_time) || header[i] == status_header;
      if (!(is_integer && is_shortest<std::int64_t>(row[i])) && !is_shortest<double>(row[i])) return false;
    }
  }
  return true;
}

// Rows may leave out their last cells where that is the rule, or where those are marks. Between blanks, a header may
// only seem wider because its names have blanks, so something has to show that those columns exist.
std::size_t required_cells(const Table& table, const std::vector<ColumnSample>& columns) {
  if (table.has_inner_holes) return table.width;
  std::size_t required = table.width;
  for (; required > 1; --required) {
    const ColumnSample& last = columns[required - 1];
    const auto is_short = [required](const Cells& row) { return row.size() < required; };
    const auto short_rows = static_cast<std::size_t>(std::ranges::count_if(table.rows, is_short));
    const bool is_mark = last.words.is_annotation();
    const bool exists = table.names_are_distinct || is_mark || last.type != CellType::missing;
    if (!exists || short_rows * (is_mark ? 16 : 2) <= table.rows.size() || (!is_mark && short_rows < 2)) break;
  }
  return required;
}

}  // namespace

std::string clean_name(std::string name, Remarks& remarks) {
  if (auto converted = from_code_page(name)) {
    name = std::move(*converted);
    if (remarks.is_new("code page")) {
      remarks.say(
          fmt::format("a name is not UTF-8, and is read as Windows-1252 ({}); --encoding names another "
                      "code page",
                      quote(name)));
    }
  }
  std::erase(name, '\r');
  std::ranges::replace_if(name, [](char c) { return c == '\n' || c == '\t'; }, ' ');
  return name;
}

Sample::Sample(const Table& table, const CsvOptions& options, const LookAhead& ahead, Remarks& remarks)
    : columns(table.width), first_line(table.first_line), is_own_form(has_own_form(table)) {
  for (const Cells& row : table.rows) {
    rows.emplace_back(row.begin(), row.end()).resize(table.width);
    for (std::size_t i = 0; i < std::min(row.size(), table.width); ++i) {
      if (!is_missing(trim(row[i]))) columns[i].cells.emplace_back(row[i]);
    }
  }
  for (std::size_t i = 0; i < table.header.size(); ++i) columns[i].header = table.header[i];
  read_subheader(columns, table.subheader, options.unit_line);
  const std::vector<std::string> names = name_columns(columns, remarks);
  std::vector<std::size_t> unseen;  // where marks are apt to be
  for (std::size_t i = 0; i < columns.size(); ++i) {
    ColumnSample& column = columns[i];
    column.name = names[i];
    column.words = NameWords(column.header);
    const bool may_have_marks = i + 1 == columns.size() || column.words.is_annotation();
    if (column.cells.empty() && !column.header.empty() && may_have_marks) unseen.push_back(i);
  }
  if (!unseen.empty() && !ahead.is_live) {
    ahead.show([&](CellViews cells) {
      std::erase_if(unseen, [&](std::size_t i) {
        if (!is_missing(trim(cells[i]))) columns[i].cells.emplace_back(late_cells_.emplace_back(cells[i]));
        return !columns[i].cells.empty();
      });
      return !unseen.empty();
    });
  }
  for (ColumnSample& column : columns) judge_cells(column, options);
  required = required_cells(table, columns);
}

std::size_t Sample::find(const std::string& name) const {
  std::vector<std::string> names(columns.size());
  std::ranges::transform(columns, names.begin(), &ColumnSample::name);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (name == std::to_string(i + 1) && std::ranges::count(names, name) == 0) return i;
  }
  return find_names(names, {name}).front();
}

std::string Sample::title(std::size_t column) const {
  return fmt::format("column {} ({})", column + 1, quote(columns[column].name));
}

}  // namespace lem::formats::csv
