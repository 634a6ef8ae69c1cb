#include "proto/fleet/subjects.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <vector>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::fleet {
namespace {

bool is_safe(char character) {
  const char lower = static_cast<char>(character | 0x20);
  return (lower >= 'a' && lower <= 'z') || (character >= '0' && character <= '9') || character == '-' ||
         character == '_';
}

std::optional<std::string> from_token(std::string_view token) {
  std::string name;
  for (std::size_t i = 0; i < token.size(); ++i) {
    auto byte = static_cast<unsigned char>(token[i]);
    if (byte == '%' && i + 2 < token.size()) {
      std::from_chars(&token[i + 1], &token[i + 1] + 2, byte, 16);
      i += 2;
    }
    name += static_cast<char>(byte);
  }
  const bool valid =
      !name.empty() && to_token(name) == token && printable(name) == name && name.find('/') == std::string::npos;
  return valid ? std::optional(name) : std::nullopt;
}

}  // namespace

void check_store_name(std::string_view name) {
  if (!name.empty() && name.size() <= 32 && std::ranges::all_of(name, is_safe)) return;
  throw Error(ErrorKind::invalid,
              fmt::format("the JetStream stream's name {} is not 1 to 32 letters, digits, - and _", quote(name)));
}

std::string prefix_of(std::string_view store) {
  std::string prefix(store);
  for (char& character : prefix)
    character = character >= 'A' && character <= 'Z' ? static_cast<char>(character | 0x20) : character;
  return prefix;
}

std::string to_token(std::string_view name) {
  std::string token;
  for (const char character : name) {
    token +=
        is_safe(character) ? std::string(1, character) : fmt::format("%{:02X}", static_cast<unsigned char>(character));
  }
  return token;
}

std::string subject_of(std::string_view store, const Origin& origin) {
  return fmt::format("{}.{}.{}", prefix_of(store), to_token(origin.gateway), to_token(origin.stream));
}

std::optional<Origin> origin_of(std::string_view subject) {
  std::vector<std::string_view> tokens;
  for (std::size_t end = 0; end != std::string_view::npos; subject.remove_prefix(end + 1)) {
    end = subject.find('.');
    tokens.push_back(subject.substr(0, end));
  }
  if (tokens.size() != 4) return std::nullopt;
  auto gateway = from_token(tokens[1]);
  auto stream = from_token(tokens[2]);
  if (!gateway || !stream) return std::nullopt;
  return Origin{std::move(*gateway), std::move(*stream)};
}

}  // namespace lem::fleet
