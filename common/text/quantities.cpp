#include "common/text/quantities.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <span>

#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem {
namespace {

struct Unit {
  std::string_view name;
  double size;
  bool shown = true;
};

constexpr std::array<Unit, 7> time_units{
    {{"us", 1e3}, {"ms", 1e6}, {"s", 1e9}, {"m", 60e9, false}, {"min", 60e9}, {"h", 3600e9}, {"d", 86400e9}}};
constexpr std::array<Unit, 10> size_units{{{"B", 1},
                                           {"kB", 1e3, false},
                                           {"KB", 1e3, false},
                                           {"KiB", 0x1p10},
                                           {"MB", 1e6, false},
                                           {"MiB", 0x1p20},
                                           {"GB", 1e9, false},
                                           {"GiB", 0x1p30},
                                           {"TB", 1e12, false},
                                           {"TiB", 0x1p40}}};

std::int64_t parse_quantity(std::string_view text, std::span<const Unit> units, std::string_view expected) {
  double number = -1;
  const char* stop = std::from_chars(text.data(), text.data() + text.size(), number).ptr;
  std::string_view name = text.substr(stop - text.data());
  if (name.starts_with(' ')) name.remove_prefix(1);
  const auto unit = std::ranges::find(units, name, &Unit::name);
  if (unit == units.end() || !(number >= 0 && number * unit->size < 0x1p62)) {
    throw Error(ErrorKind::invalid, fmt::format("{} is not {}", quote(text), expected));
  }
  return std::llround(number * unit->size);
}

std::string format_quantity(double amount, std::span<const Unit> units) {
  Unit best = units.front();
  for (const Unit& unit : units) {
    if (unit.shown && std::abs(amount) >= unit.size) best = unit;
  }
  return fmt::format("{:g} {}", std::round(amount / best.size * 10) / 10, best.name);
}

}  // namespace

std::chrono::nanoseconds parse_duration(std::string_view text) {
  return std::chrono::nanoseconds(
      parse_quantity(text, time_units, R"(a duration such as "250ms", "1s", "12h" or "30d")"));
}

std::uint64_t parse_size(std::string_view text) {
  return parse_quantity(text, size_units, R"(a size such as "500MB" or "2GiB")");
}

std::string format_duration(std::chrono::nanoseconds duration) {
  return format_quantity(static_cast<double>(duration.count()), time_units);
}

std::string format_size(std::uint64_t bytes) {
  return format_quantity(static_cast<double>(bytes), size_units);
}

}  // namespace lem
