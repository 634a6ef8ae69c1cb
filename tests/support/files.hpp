#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <string_view>

namespace lem::test {

/// A path in the project's tree.
std::filesystem::path source_path(std::string_view name);
/// A program of this build, such as "lemd".
std::filesystem::path program(std::string_view name);
/// Real recordings are not part of the project. Tests look for them in $LEM_DATA, or else in ../shared/data.
std::filesystem::path recording(std::string_view name);

#define LEM_NEEDS_RECORDINGS()                                            \
  if (!std::filesystem::exists(lem::test::recording("a6bus1_c1mag.csv"))) \
  GTEST_SKIP() << "no real recordings; set LEM_DATA to their folder"

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

inline void write_file(const std::filesystem::path& path, std::string_view content) {
  std::ofstream(path, std::ios::binary) << content;
}

/// A new folder that is removed with all in it.
class TempDir {
 public:
  TempDir() {
    std::string pattern = std::filesystem::temp_directory_path() / "lem-test-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
    path_ = pattern;
  }
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;
  ~TempDir() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::string operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace lem::test
