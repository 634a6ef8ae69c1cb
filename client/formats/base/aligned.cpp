#include "client/formats/base/aligned.hpp"

#include <algorithm>

namespace lem::formats {
namespace {

std::size_t characters(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](unsigned char c) { return (c & 0xC0U) != 0x80; });
}

}  // namespace

std::string align(const std::vector<Line>& lines, std::size_t left_aligned) {
  std::vector<std::size_t> widths(lines.front().size());
  for (const Line& line : lines) {
    for (std::size_t i = 0; i < line.size(); ++i) widths[i] = std::max(widths[i], characters(line[i]));
  }
  std::string text;
  for (const Line& line : lines) {
    for (std::size_t i = 0; i < line.size(); ++i) {
      const std::string padding(widths[i] - characters(line[i]), ' ');
      text += (i > 0 ? "  " : "") + (i < left_aligned ? line[i] + padding : padding + line[i]);
    }
    text += '\n';
  }
  return text;
}

}  // namespace lem::formats
