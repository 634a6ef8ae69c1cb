#pragma once

#include <cmath>
#include <string>

#include "common/text/csv_text.hpp"
#include "core/base/text.hpp"

// The parts of a line of JSON rows.
namespace lem::formats {

/// `printable` leaves two characters to escape.
[[nodiscard]] inline std::string json_string(std::string_view name) {
  std::string text = "\"";
  for (const char c : printable(name)) {
    if (c == '"' || c == '\\') text += '\\';
    text += c;
  }
  return text + '"';
}

/// The brace, and the stream's name unless that is empty.
[[nodiscard]] inline std::string json_opening(const std::string& stream) {
  return stream.empty() ? "{" : "{\"stream\":" + json_string(stream) + ",";
}

inline void append_json_value(std::string& line, double number) {
  if (number == 0 && std::signbit(number)) {
    line += "-0.0";  // parsers take "-0" for an integer, and lose the sign
  } else if (std::isfinite(number)) {
    append_number(line, number);
  } else {
    line += std::isnan(number) ? "\"NaN\"" : number > 0 ? "\"Infinity\"" : "\"-Infinity\"";
  }
}

}  // namespace lem::formats
