#pragma once

#include <span>

namespace lem::guarded {

/// A straight line through a block.
struct Trend {
  double level = 0;  ///< at the block's middle
  double slope = 0;  ///< per value

  [[nodiscard]] static double middle(std::size_t count) { return static_cast<double>(count - 1) / 2; }
  [[nodiscard]] double at(std::size_t index, std::size_t count) const {
    return level + slope * (static_cast<double>(index) - middle(count));
  }
};

/// The mean, and if `sloped` the least-squares slope. Sums run in eight interleaved lanes, in an order that the format
/// fixes.
[[nodiscard]] Trend fit_trend(std::span<const double> values, bool sloped);

}  // namespace lem::guarded
