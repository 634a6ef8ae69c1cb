#pragma once

#include <filesystem>
#include <string>

namespace lem::server {

/// The whole of a file that the configuration names. Throws if it cannot be read or is over 16 MiB.
[[nodiscard]] std::string read_small_file(const std::filesystem::path& path);

}  // namespace lem::server
