#include "core/profile/similarity.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "lem/settings.hpp"

namespace lem {
namespace {

double p_value(std::size_t k, std::size_t n) {
  const double z = static_cast<double>(k) / static_cast<double>(n) * std::sqrt(static_cast<double>(n) / 2);
  if (z < 0.1) return 1;  // the series converges too slowly here
  double sum = 0;
  for (int term = 1; term <= 100; ++term) sum += (term % 2 == 1 ? 2 : -2) * std::exp(-2.0 * term * term * z * z);
  return sum;
}

/// Merges the sorted parts of `values` before and from `middle`.
void merge(std::span<double> values, std::size_t middle) {
  std::array<double, max_block_size> left;
  std::copy_n(values.begin(), middle, left.begin());
  std::size_t i = 0;
  std::size_t j = middle;
  std::size_t out = 0;
  while (i < middle && j < values.size()) {
    const auto from_right = static_cast<std::size_t>(values[j] < left[i]);
    values[out++] = std::min(left[i], values[j]);
    j += from_right;
    i += 1 - from_right;
  }
  std::copy_n(left.data() + i, middle - i, values.data() + out);
}

}  // namespace

std::size_t ks_limit(std::size_t n, double alpha) {
  // A thousand devices that connect at once ask the same question for each of their channels.
  thread_local std::pair<std::size_t, double> asked{};
  thread_local std::size_t k = 0;
  if (asked == std::pair(n, alpha)) return k;
  asked = {n, alpha};
  k = 0;
  while (k < n && p_value(k + 1, n) >= alpha) ++k;
  return k;
}

void sort_block(std::span<const double> values, std::span<double> sorted) {
  if (values.size() <= 32) {
    vector::sort_up_to_32(values, sorted.data());
    return;
  }
  const std::size_t middle = std::bit_floor(values.size() - 1);
  sort_block(values.first(middle), sorted.first(middle));
  sort_block(values.subspan(middle), sorted.subspan(middle));
  merge(sorted, middle);
}

bool ends_match(std::span<const double> block, std::span<const double> entry, double tolerance) {
  const double slack = (entry.back() - entry.front()) * tolerance;
  return std::abs(block.front() - entry.front()) <= slack && std::abs(block.back() - entry.back()) <= slack;
}

}  // namespace lem
