#pragma once

#include <string_view>

namespace lem {

/// `text` without any of `edges` at either end.
[[nodiscard]] inline std::string_view stripped(std::string_view text, std::string_view edges) {
  text = text.substr(0, text.find_last_not_of(edges) + 1);
  return text.empty() ? text : text.substr(text.find_first_not_of(edges));
}

/// A token as a file or a variable holds it, less the blanks, line ends and byte-order mark that editors add.
[[nodiscard]] inline std::string_view trimmed_token(std::string_view text) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  return stripped(text, " \t\r\n");
}

}  // namespace lem
