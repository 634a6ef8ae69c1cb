#include "common/text/csv_text.hpp"

#include <cmath>

#include "common/text/ascii.hpp"

namespace lem {

void append_csv_value(std::string& line, double value) {
  append_number(line, std::isnan(value) ? std::abs(value) : value);
}

void append_csv_row(std::string& line, const Rows& rows, std::size_t row) {
  if (!rows.times.empty()) {
    append_number(line, rows.times[row].time_since_epoch().count());
    line += ',';
  }
  for (const auto& column : rows.columns) {
    append_csv_value(line, column[row]);
    line += ',';
  }
  if (rows.status.empty()) {
    line.pop_back();
  } else {
    append_number(line, rows.status[row]);
  }
  line += '\n';
}

bool is_formula(std::string_view text) {
  text = trim(text);
  for (const std::string_view sign : {"=", "+", "-", "@", "＝", "＋", "－", "＠"}) {
    if (text.starts_with(sign)) return true;
  }
  return false;
}

std::string csv_name(const std::string& name, bool marked) {
  std::string cell = (marked || is_formula(name) ? "'" : "") + name;
  if (cell.find_first_of(",;|\"") == std::string::npos && trim(cell) == cell) return cell;
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace lem
