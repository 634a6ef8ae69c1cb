#pragma once

#include <string_view>

namespace lem {

/// A token as a file or a variable holds it, less the blanks, line ends and byte-order mark that editors add.
[[nodiscard]] inline std::string_view trimmed_token(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  text = text.substr(0, text.find_last_not_of(blanks) + 1);
  return text.empty() ? text : text.substr(text.find_first_not_of(blanks));
}

}  // namespace lem
