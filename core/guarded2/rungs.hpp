#pragma once

#include "core/base/arithmetic.hpp"
#include "core/guarded2/piece.hpp"
#include "core/joint/approximate.hpp"

// How an encoder rounds.
namespace lem::guarded2 {

/// The rung nearest to `size` on a ladder with that many to the octave, or `current` if it is within `patience` rungs.
[[nodiscard]] inline int rung_for(double size, int per_octave, joint::Limits<int> limits, int current,
                                  double patience) {
  const double wanted = std::clamp<double>(per_octave * joint::rough_log2(size + 1e-30), limits.least, limits.most);
  return std::abs(wanted - current) <= patience ? current : static_cast<int>(to_integer(wanted));
}

/// Rounds toward zero by `shrink` more than to the nearest, since a smaller number is the cheaper. `shrink` is under a
/// half.
[[nodiscard]] inline std::int64_t rounded(double value, double shrink) {
  return to_integer(value - std::copysign(shrink, value));
}

}  // namespace lem::guarded2
