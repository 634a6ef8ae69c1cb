#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

// Arithmetic for encoders' decisions. It avoids libm, so that every platform decides alike.
namespace lem::joint {

/// Within 0.01 of log2, for a positive normal number.
[[nodiscard]] inline double rough_log2(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  const double fraction =
      std::bit_cast<double>((bits & ((std::uint64_t{1} << 52U) - 1)) | std::uint64_t{1023} << 52U) - 1;
  return static_cast<int>(bits >> 52U) - 1023 + fraction + 0.346 * fraction * (1 - fraction);
}

/// `value` held within ±`limit` as a float. NaN gives 0.
[[nodiscard]] inline float held_float(double value, double limit) {
  if (std::abs(value) <= limit) [[likely]]
    return static_cast<float>(value);
  return std::isnan(value) ? 0 : static_cast<float>(std::copysign(limit, value));
}

}  // namespace lem::joint
