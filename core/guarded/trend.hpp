#pragma once

#include <span>

#include "core/vector/kernels.hpp"

namespace lem::guarded {

/// A straight line through a block.
struct Trend {
  double level = 0;  ///< at the block's middle
  double slope = 0;  ///< per value

  [[nodiscard]] static double middle(std::size_t count) { return static_cast<int>(count - 1) * 0.5; }
  [[nodiscard]] double at(std::size_t index, std::size_t count) const {
    return level + slope * (static_cast<int>(index) - middle(count));
  }
};

/// The mean, and if `sloped` the least-squares slope. Sums run in eight interleaved lanes, in an order that the format
/// fixes.
[[nodiscard]] inline Trend fit_trend(std::span<const double> values, bool sloped) {
  const double count = static_cast<int>(values.size());
  const double share = 1 / count;
  Trend trend{vector::sum(values) * share};
  if (sloped && values.size() > 1)
    trend.slope = vector::moment(values, trend.level) * (12 / (count * (count * count - 1)));
  return trend;
}

}  // namespace lem::guarded
