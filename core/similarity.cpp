#include "core/similarity.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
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

/// Batcher's merge exchange: the pairs of places to put in order, one after another, to sort N values.
template <std::size_t N>
struct Network {
  std::array<std::pair<std::size_t, std::size_t>, N * N> pairs{};
  std::size_t size = 0;

  constexpr Network() {
    for (std::size_t p = N / 2; p > 0; p /= 2) {
      for (std::size_t q = N / 2, r = 0, d = p; d > 0; d = q - p, q /= 2, r = p) {
        for (std::size_t i = 0; i + d < N; ++i) {
          if ((i & p) == r) pairs[size++] = {i, i + d};
        }
      }
    }
  }
};

/// Sorts up to N values without a branch. On noise, a comparison sort mispredicts every other one.
template <std::size_t N>
void sort_run(std::span<const double> values, double* sorted) {
  static constexpr Network<N> network;
  std::array<double, N> run;
  run.fill(std::numeric_limits<double>::infinity());
  for (std::size_t i = 0; i < values.size(); ++i) run[i] = values[i] + 0.0;
#pragma GCC unroll 256
  for (std::size_t i = 0; i < network.size; ++i) {
    const double a = run[network.pairs[i].first];
    const double b = run[network.pairs[i].second];
    run[network.pairs[i].first] = a < b ? a : b;
    run[network.pairs[i].second] = a > b ? a : b;
  }
  std::copy_n(run.begin(), values.size(), sorted);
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
  std::size_t k = 0;
  while (k < n && p_value(k + 1, n) >= alpha) ++k;
  return k;
}

bool all_finite(std::span<const double> values) {
  // Only an exponent of all ones carries into the sign bit. Unlike std::isfinite, this becomes vector code.
  constexpr std::uint64_t exponent = std::uint64_t{0x7FF} << 52U;
  std::uint64_t carried = 0;
  for (const double value : values) carried |= (std::bit_cast<std::uint64_t>(value) & exponent) + (1ULL << 52U);
  return carried >> 63U == 0;
}

void sort_block(std::span<const double> values, std::span<double> sorted) {
  if (values.size() <= 16) {
    sort_run<16>(values, sorted.data());
  } else if (values.size() <= 32) {
    sort_run<32>(values, sorted.data());
  } else {
    const std::size_t middle = std::bit_floor(values.size() - 1);
    sort_block(values.first(middle), sorted.first(middle));
    sort_block(values.subspan(middle), sorted.subspan(middle));
    merge(sorted, middle);
  }
}

bool ends_match(std::span<const double> block, std::span<const double> entry, double tolerance) {
  const double slack = (entry.back() - entry.front()) * tolerance;
  return std::abs(block.front() - entry.front()) <= slack && std::abs(block.back() - entry.back()) <= slack;
}

}  // namespace lem
