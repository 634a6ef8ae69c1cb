#pragma once

#include <optional>

#include "core/predict/predictor.hpp"

namespace lem {

/// Fits a Predictor's weights by least squares, from a sample of an encoder's blocks. Decoders have none.
class Trainer {
 public:
  /// Like `Predictor::run`, learning on the way that `targets` were to be predicted.
  template <class Step>
  void run(Predictor& predictor, std::span<const double> targets, Step step) {
    if (rest_ >= targets.size()) {
      rest_ -= targets.size();
      predictor.run(targets.size(), step);
      return;
    }
    Moments block{};
    double energy = 0;
    predictor.run(targets.size(), [&](std::size_t i, double prediction, const History& history) {
      const Outcome outcome = step(i, prediction, history);
      if (outcome.jump) return outcome;
      observe(history, targets[i], block);
      energy += (targets[i] - prediction) * (targets[i] - prediction);
      return outcome;
    });
    absorb(block, energy, targets.size());
  }

  /// Better weights than `current`, when there are some that will repay their own bits.
  [[nodiscard]] std::optional<Weights> propose(const Weights& current) {
    return seen_ < next_fit_ ? std::nullopt : fit(current);
  }

 private:
  static constexpr std::size_t inputs = std::tuple_size_v<Weights>;
  /// Sums of products of the inputs with each other, and in the last row with the target.
  using Moments = std::array<std::array<double, inputs>, inputs + 1>;

  static void observe(const History& history, double target, Moments& moments);
  void absorb(const Moments& block, double energy, std::size_t count);
  std::optional<Weights> fit(const Weights& current);
  [[nodiscard]] std::optional<Weights> solve() const;
  /// The squared error of `weights`, less that of predicting no change.
  [[nodiscard]] double excess(const Weights& weights) const;

  Moments moments_{};
  double mass_ = 0;  ///< the squared error that the weights of the time had on the same values
  std::size_t seen_ = 0;
  std::size_t next_fit_ = 48;
  std::size_t rest_ = 0;  ///< values to pass over before the next sample
};

}  // namespace lem
