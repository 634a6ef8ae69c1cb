#include "tests/support/files.hpp"

namespace lem::test {

std::filesystem::path source_path(std::string_view name) {
  return std::filesystem::path(LEM_SOURCE_DIR) / name;
}

std::filesystem::path program(std::string_view name) {
  return std::filesystem::path(LEM_PROGRAM_DIR) / name;
}

std::filesystem::path recording(std::string_view name) {
  const char* folder = std::getenv("LEM_DATA");
  return (folder != nullptr ? folder : source_path("../shared/data")) / name;
}

}  // namespace lem::test
