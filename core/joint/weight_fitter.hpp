#pragma once

#include <optional>

#include "core/joint/forecast.hpp"

namespace lem::joint {

[[nodiscard]] std::size_t bits_to_send(Weights current, const Weights& next);

/// Fits the weights of `forecast` by least squares, from a sample of an encoder's pieces. Decoders have none.
class WeightFitter {
 public:
  /// Whether to learn from a piece of `count` values. If so, `observe` its values and then call `absorb`.
  [[nodiscard]] bool wants(std::size_t count);
  /// From within `forecast`: `wanted` is the step that would have been exact.
  void observe(const Steps& steps, const Inputs& inputs, std::size_t index, double drift, double predicted,
               double wanted);
  /// An error of `floor` or less is taken to cost nothing.
  void absorb(double floor);

  /// Better weights than `current`, when there are some that will repay their own bits.
  [[nodiscard]] std::optional<Weights> propose(const Weights& current) {
    return seen_ < next_fit_ ? std::nullopt : fit(current);
  }

 private:
  /// Sums of products of the taps with each other, and in the last row with the wanted step.
  using Moments = std::array<std::array<double, all_taps>, all_taps + 1>;

  std::optional<Weights> fit(const Weights& current);
  /// The squared error of `weights`, less that of predicting no change.
  [[nodiscard]] double excess(const Weights& weights) const;

  Moments moments_{};
  Moments piece_{};
  double piece_error_ = 0;
  std::size_t piece_count_ = 0;
  double mass_ = 0;  ///< the squared error that the weights of the time had on the same values
  std::size_t seen_ = 0;
  std::size_t passed_ = 0;  ///< values, whether learned from or not
  std::size_t next_fit_ = 48;
  std::size_t rest_ = 0;  ///< values to pass over before the next sample
};

}  // namespace lem::joint
