#pragma once

#include <string>
#include <string_view>

namespace lem {

/// `text` with every control character, and every byte that is not UTF-8, spelled as \xNN: safe on one line of a log.
[[nodiscard]] std::string printable(std::string_view text);

/// `printable(text)` in double quotes, shortened if it is very long. For naming users' text in messages.
[[nodiscard]] std::string quote(std::string_view text);

/// Throws unless `name` is 1 to `max_name_bytes` of UTF-8 without control characters. `what` names it in the error.
void check_name(std::string_view what, std::string_view name);

}  // namespace lem
