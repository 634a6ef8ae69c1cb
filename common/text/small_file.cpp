#include "common/text/small_file.hpp"

#include <fmt/core.h>

#include <array>
#include <cstdio>
#include <memory>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem {

std::string read_small_file(const std::filesystem::path& path) {
  constexpr std::size_t largest = std::size_t{16} << 20U;
  const auto failure = [&](std::string_view reason) {
    return Error(ErrorKind::io, fmt::format("cannot read {}: {}", quote(path.string()), reason));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) throw failure(std::generic_category().message(errno));
  std::string content;
  std::array<char, 4096> piece{};
  while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file.get())) {
    content.append(piece.data(), count);
    if (content.size() > largest) throw failure("it is larger than 16 MiB");
  }
  if (std::ferror(file.get()) != 0) throw failure(std::generic_category().message(errno));
  return content;
}

}  // namespace lem
