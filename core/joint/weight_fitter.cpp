#include "core/joint/weight_fitter.hpp"

#include <cmath>

#include "core/base/arithmetic.hpp"
#include "core/joint/approximate.hpp"

namespace lem::joint {
namespace {

/// Every value is learned from at first, and later one piece in this many.
constexpr std::size_t eager_values = 512;
constexpr std::size_t sampling = 6;
constexpr std::size_t values_between_fits = 192;
constexpr double memory = 0.8;

using Matrix = std::array<std::array<double, all_taps>, all_taps>;
using Vector = std::array<double, all_taps>;

/// The normal equations as L·D·Lᵀ, with L⁻¹ applied to their right side.
struct Factors {
  Matrix lower{};
  Vector diagonal{};
  Vector right{};
};

template <class Moments>
Factors factorise(const Moments& moments, std::size_t taps) {
  Factors factors;
  auto& [lower, diagonal, right] = factors;
  for (std::size_t row = 0; row < taps; ++row) {
    Vector scaled{};
    for (std::size_t column = 0; column <= row; ++column) {
      double sum = moments[row][column];
      // A little ridge keeps taps that are alike, or never move, from taking wild weights.
      if (column == row) sum += sum * 1e-9 + (row < own_taps || row >= first_far_tap ? 1 : sum * 1e-4 + 1e-200);
      for (std::size_t k = 0; k < column; ++k) sum -= scaled[k] * lower[column][k];
      scaled[column] = sum;
      if (column < row) lower[row][column] = sum / diagonal[column];
    }
    diagonal[row] = scaled[row];
    right[row] = moments[all_taps][row];
    for (std::size_t k = 0; k < row; ++k) right[row] -= lower[row][k] * right[k];
  }
  return factors;
}

/// Back substitution. Each weight goes through `settle` as it is found, so those after it make up for its rounding.
template <class Settle>
void substitute(const Factors& factors, std::size_t taps, Settle settle) {
  Vector found{};
  for (std::size_t row = taps; row-- > 0;) {
    double weight = factors.right[row] / factors.diagonal[row];
    for (std::size_t k = row + 1; k < taps; ++k) weight -= factors.lower[k][row] * found[k];
    found[row] = settle(row, weight);
  }
}

/// Gives each input an exponent under which its largest weight is near 1.
Weights with_exponents(Weights weights, const Factors& factors, std::size_t taps) {
  std::array<double, input_count> largest{};
  substitute(factors, taps, [&](std::size_t tap, double weight) {
    if (tap < own_taps || tap >= first_far_tap) return weight;
    double& most = largest[(tap - own_taps) / input_taps];
    most = std::max(most, std::abs(weight));
    return weight;
  });
  for (std::size_t input = 0; input < input_count; ++input) {
    if (!(largest[input] > 1e-50 && largest[input] < 1e50)) continue;
    const int power = std::ilogb(largest[input]) + 1;
    if (std::abs(power - weights.exponent[input]) > 1) weights.exponent[input] = power;
  }
  return weights;
}

}  // namespace

std::size_t bits_to_send(Weights current, const Weights& next) {
  Bytes scratch;
  RangeEncoder coder(scratch);
  Writing io{coder};
  current.change(io, next);
  return coder.bits() + 8;
}

bool WeightFitter::wants(std::size_t count) {
  passed_ += count;
  if (rest_ < count) return true;
  rest_ -= count;
  return false;
}

void Sample::add(const Steps& steps, const Inputs& inputs, std::size_t index, double drift, double predicted,
                 double wanted) {
  static_assert(all_taps < vector::product_stride);
  const std::span terms = std::span(terms_).subspan(count_++ * vector::product_stride).first<vector::product_stride>();
  std::ranges::fill(terms.subspan<own_taps>(), 0);
  const double* step = steps.data() + index;
  for (std::size_t tap = 0; tap + 1 < own_taps; ++tap) terms[tap] = *(step - 1 - tap) - drift;
  terms[own_taps - 1] = drift;
  for (std::size_t input = 0; input < input_count; ++input) {
    for (std::size_t tap = 0; inputs[input].present() && tap < input_taps; ++tap)
      terms[own_taps + input * input_taps + tap] = inputs[input].at(index, tap);
  }
  for (std::size_t tap = 0; tap < input_taps; ++tap) terms[first_far_tap + tap] = *(step - own_taps - tap) - drift;
  terms[all_taps] = wanted;
  error_ += (wanted - predicted) * (wanted - predicted);
}

void WeightFitter::absorb(const Sample& sample, double floor) {
  const auto count = static_cast<double>(sample.count_);
  seen_ += sample.count_;
  rest_ = seen_ < eager_values ? 0 : (sampling - 1) * sample.count_;
  std::array<double, (all_taps + 1) * vector::product_stride> products;  // NOLINT(*-member-init)
  vector::sum_products(sample.terms_.data(), sample.count_, all_taps + 1, products.data());
  const auto product = [&](std::size_t row, std::size_t column) {
    return products[row * vector::product_stride + column];
  };
  // Bits go with the logarithm of the error, so each piece counts in proportion to its own: an event weighs no more
  // than quiet noise.
  const double share = count / (sample.error_ + count * floor * floor);
  double trace = 0;
  for (std::size_t tap = 0; tap < all_taps; ++tap) trace += product(tap, tap);
  if (!(trace * share < 1e60)) return;
  for (std::size_t row = 0; row <= all_taps; ++row) {
    for (std::size_t column = 0; column < std::min(row + 1, all_taps); ++column)
      moments_[row][column] += product(row, column) * share;
  }
  mass_ += count;
}

std::optional<Weights> WeightFitter::fit(const Weights& current) {
  // Weights are likely to serve about as long again as the channel has needed any, up to a few fits ahead.
  const double horizon = 1.5 * static_cast<double>(std::min(passed_, 2 * sampling * values_between_fits));
  next_fit_ = seen_ + std::min(seen_ / 2 + 16, values_between_fits);
  for (std::size_t row = 0; row < all_taps; ++row) {
    for (std::size_t column = 0; column < row; ++column) moments_[column][row] = moments_[row][column];
  }
  const Factors factors = factorise(moments_, all_taps);
  const double before = excess(current);
  std::optional<Weights> best;
  double best_saving = 0;
  for (const std::size_t taps : {own_taps, own_taps + input_taps, first_far_tap, all_taps}) {
    if (taps > own_taps && moments_[taps - 1][taps - 1] == 0) continue;
    Weights next = with_exponents(current, factors, taps);
    double used = 0;
    for (std::size_t tap = 0; tap < taps; ++tap) used += moments_[tap][tap] > 0 ? 1 : 0;
    for (const int coarseness : {6, 3, 0}) {
      next.taps = {};
      next.coarseness = coarseness;
      substitute(factors, taps, [&](std::size_t tap, double weight) {
        const double units = held_float(weight / next.unit(tap), Weights::values.most);
        next.taps[tap] = static_cast<int>(to_integer(units / (1 << coarseness))) * (1 << coarseness);
        return next.factor(tap);
      });
      // A fit always looks better on its own data, by about one value's error for each weight.
      const double left = std::max(mass_ - (before - excess(next)), mass_ * 1e-3);
      const double gain = rough_log2(mass_ / left) / 2 - 0.72 * used / mass_;
      if (!(gain * horizon > best_saving)) continue;
      const double saving = gain * horizon - static_cast<double>(bits_to_send(current, next));
      if (saving <= best_saving) continue;
      best_saving = saving;
      best = next;
    }
  }
  if (best) {
    // Later pieces count by the error of the new weights, and so must these.
    const double ratio = mass_ / std::max(mass_ - (before - excess(*best)), mass_ * 1e-3);
    for (auto& row : moments_) {
      for (double& moment : row) moment *= std::sqrt(ratio);
    }
    mass_ /= std::sqrt(ratio);
  }
  for (auto& row : moments_) {
    for (double& moment : row) moment *= memory;
  }
  mass_ *= memory;
  return best;
}

double WeightFitter::excess(const Weights& weights) const {
  Vector factors{};
  for (std::size_t tap = 0; tap < all_taps; ++tap) factors[tap] = weights.factor(tap);
  Vector sums{};
  for (std::size_t row = 0; row < all_taps; ++row) sums[row] = -2 * moments_[all_taps][row];
  for (std::size_t column = 0; column < all_taps; ++column) {
    if (factors[column] == 0) continue;
    for (std::size_t row = 0; row < all_taps; ++row) sums[row] += moments_[column][row] * factors[column];
  }
  double total = 0;
  for (std::size_t row = 0; row < all_taps; ++row) total += sums[row] * factors[row];
  return total;
}

}  // namespace lem::joint
