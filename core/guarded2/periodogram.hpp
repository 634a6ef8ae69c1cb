#pragma once

#include <span>

namespace lem::guarded2 {

inline constexpr std::size_t min_window = 8;
inline constexpr std::size_t max_window = 1024;

/// The power of a series in each of the lower half of the bins of a Hann window, from the `steps` between its values,
/// which keeps a drift from leaking upward. White noise gives its variance. The count of steps is a power of two
/// within the limits above. Unlike a library's transform, it gives the same bits on every platform.
void periodogram(std::span<const float> steps, std::span<float> power);

}  // namespace lem::guarded2
