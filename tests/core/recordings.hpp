#pragma once

#include <algorithm>

#include "tests/core/generators.hpp"
#include "tests/support/files.hpp"

namespace lem::test {

/// The cells of column `index` of a CSV file that has a header and no quotes.
inline std::vector<std::string> recorded_cells(const std::filesystem::path& path, std::size_t index) {
  std::ifstream file(path);
  std::vector<std::string> cells;
  std::string line;
  std::getline(file, line);
  while (std::getline(file, line)) {
    std::size_t start = 0;
    for (std::size_t i = 0; i < index; ++i) start = line.find(',', start) + 1;
    cells.push_back(line.substr(start, line.find(',', start) - start));
  }
  return cells;
}

inline std::vector<double> recorded_values(const std::filesystem::path& path, std::size_t index) {
  std::vector<double> values;
  for (const std::string& cell : recorded_cells(path, index)) values.push_back(std::stod(cell));
  return values;
}

/// The first column, which holds nanoseconds.
inline std::vector<Timestamp> recorded_times(const std::filesystem::path& path) {
  std::vector<Timestamp> times;
  for (const std::string& cell : recorded_cells(path, 0)) times.push_back(at_ns(std::stoll(cell)));
  return times;
}

}  // namespace lem::test
