#pragma once

#include <cstddef>
#include <span>

#include "core/vector/kernels.hpp"

// The locally exchangeable measure: whether two blocks of one size look like samples of one distribution.
namespace lem {

/// The largest k for which a Kolmogorov-Smirnov distance of k/n between two blocks of n values has an asymptotic
/// p-value of at least `alpha`.
[[nodiscard]] std::size_t ks_limit(std::size_t n, double alpha);

[[nodiscard]] inline bool all_finite(std::span<const double> values) {
  return values.empty() || vector::survey(values).finite;
}

/// Writes `values`, which are at most `max_block_size` and not NaN, to `sorted` in ascending order. -0 becomes +0, so
/// that there is only one right result. The two spans have one size, and may be the same.
void sort_block(std::span<const double> values, std::span<double> sorted);

/// The min/max check on sorted blocks: each end of `block` is within `tolerance` times the width of `entry` from
/// that end of `entry`.
[[nodiscard]] bool ends_match(std::span<const double> block, std::span<const double> entry, double tolerance);

/// Whether the Kolmogorov-Smirnov distance between sorted blocks of n values is at most `limit`/n.
[[nodiscard]] inline bool ks_match(std::span<const double> a, std::span<const double> b, std::size_t limit) {
  return vector::ks_match(a.data(), b.data(), a.size(), limit);
}

}  // namespace lem
