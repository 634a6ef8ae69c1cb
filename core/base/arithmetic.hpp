#pragma once

#include <array>
#include <bit>
#include <cstdint>

// Arithmetic that the formats fix to the bit. Only IEEE-754's basic operations are used, never fused, and never libm.
namespace lem {

/// The largest size for which `round_even` and `to_integer` are right.
inline constexpr double max_rounded = 0x1p51;

/// The nearest whole number, ties to even. Unlike std::nearbyint, it is two instructions on every processor.
[[nodiscard]] constexpr double round_even(double value) {
  return (value + 0x1.8p52) - 0x1.8p52;
}

/// `round_even` as an integer. Larger values, infinity and NaN give 0.
[[nodiscard]] constexpr std::int64_t to_integer(double value) {
  if (!(__builtin_fabs(value) < max_rounded)) return 0;
  return std::bit_cast<std::int64_t>(value + 0x1.8p52) - std::bit_cast<std::int64_t>(0x1.8p52);
}

/// Every power of ten that a double holds exactly.
inline constexpr std::array<double, 23> powers_of_ten = [] {
  std::array<double, 23> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = powers[i - 1] * 10;
  return powers;
}();

}  // namespace lem
