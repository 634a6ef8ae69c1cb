#pragma once

#include <filesystem>
#include <string>

namespace lem {

/// The whole of a file of settings or secrets. Throws if it cannot be read or is over 16 MiB.
[[nodiscard]] std::string read_small_file(const std::filesystem::path& path);

}  // namespace lem
