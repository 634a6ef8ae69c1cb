#pragma once

#include <optional>

#include "core/joint/forecast.hpp"
#include "core/vector/kernels.hpp"

namespace lem::joint {

[[nodiscard]] std::size_t bits_to_send(Weights current, const Weights& next);

/// What one piece has to teach.
class Sample {
 public:
  /// From within `forecast`: `wanted` is the step that would have been exact.
  void add(const Steps& steps, const Inputs& inputs, std::size_t index, double drift, double predicted, double wanted);

 private:
  friend class WeightFitter;

  /// For each value, its taps and then the wanted step.
  std::array<double, max_piece * vector::product_stride> terms_;
  std::size_t count_ = 0;
  double error_ = 0;
};

/// Fits the weights of `forecast` by least squares, from a sample of an encoder's pieces. Decoders have none.
class WeightFitter {
 public:
  /// Whether to learn from a piece of `count` values. If so, `absorb` a sample of it.
  [[nodiscard]] bool wants(std::size_t count);
  /// An error of `floor` or less is taken to cost nothing.
  void absorb(const Sample& sample, double floor);

  /// Better weights than `current`, when there are some that will repay their own bits.
  [[nodiscard]] std::optional<Weights> propose(const Weights& current) {
    return seen_ < next_fit_ ? std::nullopt : fit(current);
  }

 private:
  /// Sums of products of the taps with each other, and in the last row with the wanted step. Only `fit` fills in
  /// those above the diagonal.
  using Moments = std::array<std::array<double, all_taps>, all_taps + 1>;

  std::optional<Weights> fit(const Weights& current);
  /// The squared error of `weights`, less that of predicting no change.
  [[nodiscard]] double excess(const Weights& weights) const;

  Moments moments_{};
  double mass_ = 0;  ///< the squared error that the weights of the time had on the same values
  std::size_t seen_ = 0;
  std::size_t passed_ = 0;  ///< values, whether learned from or not
  std::size_t next_fit_ = 48;
  std::size_t rest_ = 0;  ///< values to pass over before the next sample
};

}  // namespace lem::joint
