#include "client/formats/csv/aligned_table.hpp"

#include <algorithm>
#include <map>

#include "client/formats/csv/numbers.hpp"
#include "client/formats/csv/vocabulary.hpp"
#include "common/text/ascii.hpp"

namespace lem::formats::csv {
namespace {

constexpr std::string_view wide_gap = "  ";

Cells split_at_wide_gaps(std::string_view text) {
  Cells names;
  for (text = trim(text); !text.empty();) {
    const std::size_t end = std::min({text.find(wide_gap), text.find('\t'), text.size()});
    names.emplace_back(text.substr(0, end));
    text = trim(text.substr(end));
  }
  return names;
}

// Gives the time of day a name, where it shares that of its date.
Cells with_clock_names(Cells names, const Cells& row) {
  for (std::size_t i = 1; i < row.size() && i <= names.size(); ++i) {
    if (type_of(row[i - 1]) != CellType::date || type_of(row[i]) != CellType::time_of_day) continue;
    const NameWords next(i < names.size() ? names[i] : "");
    if (next.mentions_time() || next.has({"clock", "hour", "hora", "heure", "uhrzeit", "tod"})) continue;
    names.insert(names.begin() + static_cast<std::ptrdiff_t>(i), names[i - 1] + " (time of day)");
  }
  return names;
}

// Short rows that reach as far to the right as full ones have their hole elsewhere.
bool has_inner_holes(std::span<const Record> records, std::size_t width) {
  Splitter splitter(' ');
  std::map<bool, std::size_t> ends;
  for (const Record& record : records) {
    const auto& cells = splitter.split(record.text);
    if (record.text.find(wide_gap) == std::string::npos || type_of(cells.back()) != CellType::number) continue;
    ends.try_emplace(cells.size() == width, record.text.find_last_not_of(" \t"));
  }
  return ends.size() == 2 && ends[false] >= ends[true];
}

}  // namespace

void align_header(Table& table, std::string_view header, std::span<const Record> records) {
  if (table.rows.empty()) return;
  const Cells& row = table.rows.front();
  const Cells wide = with_clock_names(split_at_wide_gaps(header.substr(header.starts_with("# ") ? 2 : 0)), row);
  table.header = with_clock_names(table.header, row);
  const std::size_t widest = std::ranges::max(table.rows, {}, &Cells::size).size();
  if (table.header.size() > widest && wide.size() >= widest && header.find('"') == std::string_view::npos) {
    table.header = wide;
  }
  table.names_are_distinct = table.header == wide;
  table.has_inner_holes = has_inner_holes(records, table.header.size());
}

}  // namespace lem::formats::csv
