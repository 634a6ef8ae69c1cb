#include "client/formats/csv/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "client/formats/csv/aligned_table.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/csv/numbers.hpp"
#include "client/formats/csv/time_units.hpp"
#include "client/formats/csv/units.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::csv {
namespace {

// In order of preference: the later ones also occur inside numbers and dates.
constexpr std::string_view delimiters = "\t;|, ";
constexpr std::size_t records_to_judge = 256;

bool is_blank(std::string_view record, CellViews cells) {
  return std::ranges::all_of(cells, &std::string_view::empty) && record != "\"\"";
}

bool is_comment(std::string_view record) {
  // A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
  const std::string_view cell = record.substr(0, record.find_first_of(delimiters));
  return record.starts_with('#') && cell != "#N/A" && !cell.ends_with('!') && !cell.ends_with('?') &&
         !cell.starts_with("####");
}

/// What one record holds under one delimiter.
struct Shape {
  std::size_t cells = 0;
  std::size_t used = 0;    ///< up to the last cell that is not empty
  std::size_t values = 0;  ///< numbers and times
  std::size_t texts = 0;
  std::size_t first_value = max_cells;
  std::size_t first_text = max_cells;
  bool names_time = false;
  bool comment = false;

  [[nodiscard]] bool has_data() const { return values > 0 && !comment; }
};

Shape shape_of(const Record& record, Splitter& splitter) {
  Shape shape{.comment = is_comment(record.text)};
  for (const std::string_view cell : splitter.split(record.text)) {
    const CellType type = type_of(cell);
    if (type == CellType::text) {
      if (shape.texts++ == 0) shape.first_text = shape.cells;
      shape.names_time = shape.names_time || is_time_name(cell);
    } else if (type != CellType::missing && shape.values++ == 0) {
      shape.first_value = shape.cells;
    }
    ++shape.cells;
    if (!cell.empty()) shape.used = shape.cells;
  }
  return shape;
}

std::vector<Shape> shapes_of(std::span<const Record> records, char delimiter) {
  Splitter splitter(delimiter);
  std::vector<Shape> shapes;
  std::size_t with_data = 0;
  for (std::size_t i = 0; i < records.size() && with_data < records_to_judge; ++i) {
    with_data += shapes.emplace_back(shape_of(records[i], splitter)).has_data() ? 1 : 0;
  }
  return shapes;
}

/// The commonest value of `field` among records with data; on a tie, the one seen last.
std::size_t usual(const std::vector<Shape>& shapes, std::size_t Shape::* field) {
  std::map<std::size_t, std::size_t> counts;
  std::size_t best = 0;
  for (const Shape& shape : shapes) {
    if (!shape.has_data()) continue;
    const std::size_t count = ++counts[shape.*field];
    if (count >= counts[best]) best = shape.*field;
  }
  return best;
}

// One column with decimal commas, or two columns of whole numbers?
bool commas_are_decimal(std::span<const Record> records, const Remarks& remarks) {
  Splitter splitter(',');
  const Record* example = nullptr;
  bool evident = false;
  for (const Record& record : records) {
    const Shape shape = shape_of(record, splitter);
    if (shape.comment || shape.used == 0) continue;
    if (shape.texts > 0 && example == nullptr) {
      if (shape.cells > 1) return false;
      evident = true;
    } else if (type_of(record.text) != CellType::number || record.text.find_first_of(". ") != std::string::npos) {
      if (shape.cells > 1) return false;
    } else if (shape.cells > 2) {
      return false;
    } else if (shape.cells == 2) {
      if (example == nullptr) example = &record;
      const std::string_view fraction = splitter.split(record.text)[1];
      evident = evident || (fraction.size() > 1 && fraction.front() == '0');
    }
  }
  if (example != nullptr && !evident && !is_recent_count(splitter.split(example->text)[0])) {
    remarks.say(fmt::format("taking {} for two columns; add --decimal , if it is one number", quote(example->text)));
  }
  return example != nullptr && evident;
}

char find_delimiter(std::span<const Record> records, const CsvOptions& options, const Remarks& remarks) {
  records = records.first(std::min(records.size(), 2 * records_to_judge));
  const bool has_quotes = std::ranges::any_of(records, [](auto& r) { return r.text.find("\",") != std::string::npos; });
  // A delimiter scores for each record that it cuts into cells with data, and again if none of them is text.
  std::map<char, std::size_t> scores;
  std::size_t rows = 0;
  for (const char delimiter : delimiters) {
    if (delimiter == ',' && options.decimal == ',' && !has_quotes) continue;
    std::size_t with_data = 0;
    for (const Shape& shape : shapes_of(records, delimiter)) {
      if (!shape.has_data() || (delimiter == ' ' && shape.texts > shape.values)) continue;
      ++with_data;
      if (shape.cells > 1 && !(shape.names_time && shape.first_text == 0))
        scores[delimiter] += shape.texts == 0 ? 2 : 1;
    }
    rows = std::max(rows, with_data);
  }
  for (const char delimiter : delimiters) {
    const std::size_t score = scores[delimiter];
    if (rows == 0 && delimiter != ' ' && Splitter(delimiter).split(records.back().text).size() > 1) return delimiter;
    if (2 * score <= rows || (delimiter == ',' && 2 * scores[' '] > 3 * score)) continue;
    if (delimiter == ',' && !options.decimal && commas_are_decimal(records, remarks)) break;
    return delimiter;
  }
  return '\0';  // a single column: no record holds this
}

std::size_t find_first_row(const std::vector<Shape>& shapes) {
  const std::size_t lead = usual(shapes, &Shape::first_value);
  const std::size_t texts = usual(shapes, &Shape::texts);
  const std::size_t width = usual(shapes, &Shape::cells);
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    const Shape& shape = shapes[i];
    if (!shape.has_data() || shape.first_text == lead || (shape.names_time && shape.first_text < shape.first_value)) {
      continue;
    }
    // A date or a number may stand in a title, but then a header follows.
    const auto next = std::find_if(shapes.begin() + i + 1, shapes.end(), [](auto& s) { return s.used > 0; });
    const bool header_follows = next != shapes.end() && !next->comment && next->values == 0 && next->texts > texts;
    if (!(header_follows && (shape.used < width || shape.texts > texts))) return i;
  }
  return shapes.size();
}

// Or a piece of the rule under a header.
bool is_unit(std::string_view cell) {
  return cell.find_first_not_of("-=_+") == std::string_view::npos || cell.starts_with('[') || cell.starts_with('(') ||
         cell.starts_with("°") || is_known_unit(cell) ||
         is_one_of(cell, {"s", "ms", "us", "ns", "utc", "v", "kv", "a", "ka", "deg", "rad", "hz", "w", "kw", "pu"});
}

/// The best of the records above the first row: one that is as wide as the table, names a time and holds no numbers.
std::optional<std::size_t> find_header(std::span<const Record> records, std::span<const Shape> above, std::size_t width,
                                       Splitter& splitter) {
  std::optional<std::size_t> best;
  int best_rank = 0;
  const auto has_units = [&](std::size_t i) { return std::ranges::all_of(splitter.split(records[i].text), is_unit); };
  std::size_t end = above.size();
  while (end > 0 && has_units(end - 1)) --end;
  for (std::size_t i = 0; i < above.size(); ++i) {
    const Shape& shape = above[i];
    // Right above the rows, it may name columns that most of them leave out.
    const bool may_be_wider = i + 1 == end && shape.values == 0 && !shape.comment && width > 1;
    const bool fits = shape.cells >= width && (shape.used <= width || may_be_wider) && 2 * shape.used >= width;
    if (shape.texts == 0 || (shape.used < 2 && width > 1 && !(fits && shape.names_time))) continue;
    if (shape.comment && (!fits || width == 1)) continue;
    const int rank = (fits ? 16 : 0) + (shape.comment ? 0 : 8) + (shape.names_time && shape.values == 0 ? 4 : 0) +
                     (shape.values == 0 ? 2 : 0) + (has_units(i) ? 0 : 1);
    if (rank >= best_rank) best = i;
    best_rank = std::max(rank, best_rank);
  }
  return best;
}

void report_skipped(std::span<const Record> above, std::optional<std::size_t> header, Splitter& splitter,
                    const Remarks& remarks) {
  std::vector<const Record*> skipped;
  for (std::size_t i = 0; i < above.size(); ++i) {
    if (i != header && !is_blank(above[i].text, splitter.split(above[i].text))) skipped.push_back(&above[i]);
  }
  if (skipped.empty()) return;
  remarks.say(fmt::format("skipping line {} above the first row, {}{}", skipped[0]->line, quote(skipped[0]->text),
                          skipped.size() > 1 ? fmt::format(", and {} more", skipped.size() - 1) : ""));
}

struct Place {
  std::optional<std::size_t> header;
  std::size_t first_row = 0;
};

Place find_place(std::span<const Record> records, const std::vector<Shape>& shapes, const CsvOptions& options,
                 Splitter& splitter) {
  const std::size_t top = std::ranges::find_if(shapes, [](auto& s) { return s.used > 0; }) - shapes.begin();
  const std::size_t first_row = find_first_row(shapes);
  if (options.header == false) return {std::nullopt, options.skip_lines ? 0 : first_row};
  if (top == shapes.size()) return {};
  if (options.skip_lines && (options.header || top < first_row)) return {top, top + 1};
  if (first_row == shapes.size()) return shapes[top].texts > 0 ? Place{top, top + 1} : Place{std::nullopt, top};
  const std::size_t width = usual(shapes, &Shape::cells);
  const auto header = find_header(records, std::span(shapes).first(first_row), width, splitter);
  if (!header) {
    // A first row 0,1,2 after an empty corner is how pandas writes a table without names.
    const bool numbered = records[first_row].text.starts_with(",0,1");
    if (options.header || numbered) return {first_row, first_row + 1};
    return {std::nullopt, width > 1 ? first_row : top};
  }
  // Below the header only a line of units is passed over. Anything else is a row, however damaged.
  std::size_t next = *header + 1;
  if (next < first_row && shapes[next].values == 0 &&
      (shapes[next].texts > 0 || (width > 1 && std::ranges::all_of(splitter.split(records[next].text), is_unit))))
    ++next;
  return {header, next};
}

// Excel reads and writes a first line such as "sep=;".
std::optional<char> declared_delimiter(std::string_view line) {
  if (line.size() > 2 && line.starts_with('"') && line.ends_with('"')) line = line.substr(1, line.size() - 2);
  return line.size() == 5 && line.starts_with("sep=") ? std::optional(line.back()) : std::nullopt;
}

}  // namespace

LineType line_type(std::string_view record, CellViews cells, const Cells& header_line) {
  if (is_blank(record, cells)) return LineType::blank;
  if (is_comment(record)) return LineType::comment;
  const auto is_text = [](std::string_view cell) { return type_of(cell) == CellType::text; };
  return std::ranges::equal(cells, header_line) && std::ranges::any_of(cells, is_text) ? LineType::header
                                                                                       : LineType::row;
}

bool ends_in_data(std::span<const Record> records) {
  return std::ranges::any_of(delimiters, [records](char delimiter) {
    Splitter splitter(delimiter);
    const Shape last = shape_of(records.back(), splitter);
    if (!last.has_data() || last.names_time || last.texts == 0) return last.has_data() && !last.names_time;
    if (delimiter == ' ' || records.size() < 2) return false;
    // With text in it, it is a row only below a line of the same width.
    return shape_of(records[records.size() - 2], splitter).cells == last.cells;
  });
}

Table find_table(std::span<const Record> records, const CsvOptions& options, Remarks& remarks) {
  const auto declared = records.empty() ? std::nullopt : declared_delimiter(records.front().text);
  if (declared) records = records.subspan(1);
  while (!records.empty() && trim(records.back().text).empty()) records = records.first(records.size() - 1);
  if (records.empty()) throw Error(ErrorKind::invalid, "is empty: there is neither a header nor a row");

  Table table;
  const auto given = options.delimiter ? options.delimiter : declared;
  table.delimiter = given ? *given : find_delimiter(records, options, remarks);
  Splitter splitter(table.delimiter);
  const std::vector<Shape> shapes = shapes_of(records, table.delimiter);
  const auto [header, first_row] = find_place(records, shapes, options, splitter);
  if (header && first_row > *header + 1) {
    const auto& cells = splitter.split(records[*header + 1].text);
    table.subheader.assign(cells.begin(), cells.end());
  }
  table.first_record = first_row + (declared ? 1 : 0);
  if (header) {
    const std::string_view text = records[*header].text;
    const auto& cells = splitter.split(text.substr(text.starts_with("# ") ? 2 : 0));
    table.header.assign(cells.begin(), cells.end());
    table.header_line = table.header;
    if (shapes[*header].values > 0 && !shapes[*header].names_time && !options.header) {
      remarks.say(
          fmt::format("taking line {} for the header, though it has numbers; see --header", records[*header].line));
    }
  }
  for (const Record& record : records.subspan(first_row)) {
    const auto& cells = splitter.split(record.text);
    if (line_type(record.text, cells, table.header_line) == LineType::row) {
      if (table.rows.empty()) table.first_line = record.line;
      table.rows.emplace_back(cells.begin(), cells.end());
    }
  }
  if (header && table.delimiter == ' ') align_header(table, records[*header].text, records.subspan(first_row));
  // Between blanks, a column without a unit leaves no cell to show which one it is.
  if (table.delimiter == ' ' && table.subheader.size() != table.header.size()) table.subheader.clear();
  const bool units_are_read = options.unit_line == UnitLine::all && are_units(table.subheader);
  report_skipped(records.first(first_row - (units_are_read ? 1 : 0)), header, splitter, remarks);
  if (units_are_read) {
    remarks.say(fmt::format("skipping line {} as a row, and taking units from it", records[first_row - 1].line));
  }
  table.width = header ? table.header.size() : usual(shapes, &Shape::cells);
  if (table.width > max_cells) throw Error(ErrorKind::too_large, fmt::format("has more than {} columns", max_cells));
  return table;
}

}  // namespace lem::formats::csv
