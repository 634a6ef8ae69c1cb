#include "core/guarded/scale.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/arithmetic.hpp"

namespace lem::guarded {

std::optional<Scale> Scale::of(double size) {
  if (!(size >= rung_size(-max_rung) && size <= rung_size(max_rung))) return std::nullopt;
  constexpr double fineness = 1000;
  const auto* power = std::ranges::find_if(powers_of_ten, [size](double ten) { return size * ten >= fineness; });
  // Outside the exact powers of ten, a power of two serves: short digits are not to be had there anyway.
  const bool decimal = power != powers_of_ten.end() && size < 10 * fineness;
  return Scale(size, decimal ? *power : std::ldexp(1, 10 - std::ilogb(size)));
}

int Scale::rung_below(double size) {
  size = std::clamp(size, rung_size(-max_rung), rung_size(max_rung));
  int rung = 8 * std::ilogb(size) + 7;
  while (rung_size(rung) > size) --rung;
  return rung;
}

}  // namespace lem::guarded
