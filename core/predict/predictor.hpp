#pragma once

#include <array>
#include <cmath>
#include <span>

#include "core/entropy/models.hpp"

namespace lem {

/// What the next value is predicted from.
struct History {
  static constexpr std::size_t order = 7;

  double last = 0;
  std::array<double, order> steps{};  ///< differences between the latest values, newest first
  double drift = 0;                   ///< a running mean of the steps before the newest

  void push(double value, double step) {
    drift = drift * (7.0 / 8) + steps[0] * (1.0 / 8);
    for (std::size_t k = order - 1; k > 0; --k) steps[k] = steps[k - 1];
    steps[0] = step;
    last = value;
  }
};

/// In units of 2^-10: the weights of each step's difference from the drift, and then of the drift.
using Weights = std::array<std::int16_t, History::order + 1>;
inline constexpr double weight_one = 1024;

/// A decoded value. A jump is one so far from its prediction that the step to it says nothing about the next ones.
struct Outcome {
  double value = 0;
  bool jump = false;
};

/// A linear predictor. The encoder fits its weights and sends them, so that a decoder only multiplies and adds.
class Predictor {
 public:
  /// One that `follows_drift` starts out continuing a ramp, and any other repeating the last value.
  explicit Predictor(bool follows_drift = false) { weights_.back() = follows_drift ? 1024 : 0; }

  /// Calls `Outcome step(index, prediction, history)` for `count` values in a row.
  template <class Step>
  void run(std::size_t count, Step step) {
    std::array<double, History::order> factors{};
    int drift_weight = weights_.back();
    for (std::size_t k = 0; k < factors.size(); ++k) {
      factors[k] = weights_[k] / weight_one;
      drift_weight -= weights_[k];
    }
    const double drift_factor = drift_weight / weight_one;
    History now = history;
    for (std::size_t i = 0; i < count; ++i) {
      const auto& s = now.steps;
      // The newest step comes last, as the only term that must wait for the previous value.
      const double older = ((s[6] * factors[6] + s[5] * factors[5]) + (s[4] * factors[4] + s[3] * factors[3])) +
                           (s[2] * factors[2] + now.drift * drift_factor) + s[1] * factors[1];
      const double prediction = (now.last + older) + s[0] * factors[0];
      const Outcome outcome = step(i, prediction, now);
      if (outcome.jump) [[unlikely]] {
        now.push(outcome.value, now.drift);
      } else {
        now.push(outcome.value, outcome.value - now.last);
      }
    }
    history = now;
    settle();
  }

  /// Goes on from a value that was decoded in some other way, as if those before it had risen evenly by `drift`.
  void follow(double last, double drift) {
    history.last = std::isfinite(last) ? last : 0;
    history.drift = settled(drift);
    history.steps.fill(history.drift);
  }

  [[nodiscard]] const Weights& weights() const { return weights_; }
  void put_weights(RangeEncoder& coder, const Weights& weights);
  void get_weights(RangeDecoder& coder);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

  History history;

 private:
  /// Rounds the steps to float, which halves a snapshot and clears what has overflowed or is about to underflow.
  void settle();
  [[nodiscard]] static double settled(double step) {
    const double size = std::abs(step);
    return size > 0x1p-120 && size < 0x1p120 ? static_cast<float>(step) : 0;
  }

  Weights weights_{};
  NumberModel weight_change_;
};

}  // namespace lem
