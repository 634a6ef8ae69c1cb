#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>

#include "lem/rows.hpp"

// The cells of the CSV that the programs write. docs/formats/csv.md has the rules.
namespace lem {

/// With the shortest digits that read back exactly.
template <class Number>
void append_number(std::string& line, Number number) {
  std::array<char, 32> text;
  line.append(text.data(), std::to_chars(text.begin(), text.end(), number).ptr - text.data());
}

/// The same, but NaN has no sign.
void append_csv_value(std::string& line, double value);
/// The time, the values and the status word of one row, and the line's end.
void append_csv_row(std::string& line, const Rows& rows, std::size_t row);

/// Whether a spreadsheet would run a cell with this text.
[[nodiscard]] bool is_formula(std::string_view text);
/// A name as a cell. It stands behind an apostrophe if it is a formula, or if `marked`.
[[nodiscard]] std::string csv_name(const std::string& name, bool marked = false);

}  // namespace lem
