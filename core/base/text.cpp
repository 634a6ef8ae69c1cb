#include "core/base/text.hpp"

#include <fmt/core.h>

#include <array>

#include "lem/error.hpp"
#include "lem/rows.hpp"

namespace lem {
namespace {

/// The length of the printable UTF-8 character that starts `text`, or 0 if there is none.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7F ? 1 : 0;
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC0 || lead > 0xF4 || text.size() < length) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xC0U) != 0x80) return 0;
    code = code << 6U | (next & 0x3FU);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0xA0, 0x800, 0x10000};  // 0x80 to 0x9F are controls
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= smallest[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) result += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    result += text.substr(0, length);
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return result;
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 300;
  return fmt::format("\"{}{}\"", printable(text.substr(0, longest)), text.size() > longest ? "..." : "");
}

void check_name(std::string_view what, std::string_view name) {
  if (name.empty()) throw Error(ErrorKind::invalid, fmt::format("a {} is empty", what));
  if (name.size() > max_name_bytes) {
    throw Error(ErrorKind::too_large,
                fmt::format("the {} {} is longer than {} bytes", what, quote(name), max_name_bytes));
  }
  if (printable(name) != name) {
    throw Error(ErrorKind::invalid,
                fmt::format("the {} {} has a control character or is not UTF-8", what, quote(name)));
  }
}

}  // namespace lem
