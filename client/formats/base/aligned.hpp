#pragma once

#include <string>
#include <vector>

namespace lem::formats {

using Line = std::vector<std::string>;

/// A table for a terminal, from lines of equal length. The first `left_aligned` columns are text, and the rest numbers.
[[nodiscard]] std::string align(const std::vector<Line>& lines, std::size_t left_aligned);

}  // namespace lem::formats
