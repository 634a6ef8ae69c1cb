#include "core/predict/trainer.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/arithmetic.hpp"

namespace lem {
namespace {

/// Every value is learned from at first, and later one block in this many.
constexpr std::size_t eager_values = 512;
constexpr std::size_t sampling = 12;
constexpr std::size_t values_between_fits = 192;
constexpr double memory = 0.8;
constexpr double bits_for_weights = 80;

}  // namespace

void Trainer::observe(const History& history, double target, Moments& moments) {
  std::array<double, inputs + 1> terms{};
  for (std::size_t k = 0; k < History::order; ++k) terms[k] = history.steps[k] - history.drift;
  terms[History::order] = history.drift;
  terms[inputs] = target - history.last;
  for (std::size_t row = 0; row <= inputs; ++row) {
    for (std::size_t column = 0; column < inputs; ++column) moments[row][column] += terms[row] * terms[column];
  }
}

void Trainer::absorb(const Moments& block, double energy, std::size_t count) {
  seen_ += count;
  rest_ = seen_ < eager_values ? 0 : (sampling - 1) * count;
  // Bits go with the logarithm of the error, so each block counts in proportion to its own: an event weighs no more
  // than quiet noise.
  const double share = static_cast<double>(count) / energy;
  double trace = 0;
  for (std::size_t k = 0; k < inputs; ++k) trace += block[k][k];
  if (!(trace * share < 1e30)) return;
  for (std::size_t row = 0; row <= inputs; ++row) {
    for (std::size_t column = 0; column < inputs; ++column) moments_[row][column] += block[row][column] * share;
  }
  mass_ += static_cast<double>(count);
}

std::optional<Weights> Trainer::fit(const Weights& current) {
  // Weights are likely to serve about as long again as the stream has run, up to a few fits ahead.
  const auto horizon = static_cast<double>(seen_ < eager_values ? 2 * seen_ : 2 * sampling * values_between_fits);
  next_fit_ = seen_ + std::min(seen_, values_between_fits);
  std::optional<Weights> found = solve();
  if (found) {
    // A fit always looks better on its own data, by about one value's error for each weight.
    const double gain = (excess(current) - excess(*found) - inputs) / mass_;
    constexpr double bits_per_gain = 0.72;  // half of log2(e)
    if (!(gain * bits_per_gain * horizon > bits_for_weights)) found.reset();
  }
  for (auto& row : moments_) {
    for (double& moment : row) moment *= memory;
  }
  mass_ *= memory;
  return found;
}

std::optional<Weights> Trainer::solve() const {
  // Gauss-Jordan needs no pivoting here, as the matrix is positive definite once its diagonal is raised a little.
  Moments m = moments_;
  auto& right = m[inputs];
  for (std::size_t k = 0; k < inputs; ++k) m[k][k] += m[k][k] * 1e-7 + 1;
  for (std::size_t k = 0; k < inputs; ++k) {
    for (std::size_t row = 0; row < inputs; ++row) {
      if (row == k) continue;
      const double factor = m[row][k] / m[k][k];
      for (std::size_t column = 0; column < inputs; ++column) m[row][column] -= factor * m[k][column];
      right[row] -= factor * right[k];
    }
  }
  Weights weights{};
  for (std::size_t k = 0; k < inputs; ++k) {
    const double weight = right[k] / m[k][k] * weight_one;
    if (!(std::abs(weight) < 32767)) return std::nullopt;
    weights[k] = static_cast<std::int16_t>(to_integer(weight));
  }
  return weights;
}

double Trainer::excess(const Weights& weights) const {
  double total = 0;
  for (std::size_t row = 0; row < inputs; ++row) {
    double sum = -2 * moments_[inputs][row];
    for (std::size_t column = 0; column < inputs; ++column)
      sum += moments_[row][column] * (weights[column] / weight_one);
    total += sum * (weights[row] / weight_one);
  }
  return total;
}

}  // namespace lem
