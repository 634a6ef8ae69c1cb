#pragma once

#include "core/joint/steps.hpp"
#include "core/joint/two_way.hpp"

// Prediction value by value, from a channel's own last steps and from those of up to two other channels.
namespace lem::joint {

inline constexpr std::size_t own_taps = 8;  ///< seven steps, each less the drift, and the drift
inline constexpr std::size_t input_count = 2;
inline constexpr std::size_t input_taps = 4;  ///< from one row ahead to two behind
inline constexpr std::size_t first_far_tap = own_taps + input_count * input_taps;
inline constexpr std::size_t all_taps = first_far_tap + input_taps;  ///< last come four more steps, each less the drift

/// Another channel's steps in the same piece, or for a turning angle their changes.
class Input {
 public:
  Input() = default;
  Input(const Steps& steps, bool turning, std::size_t count) : present_(true) {
    const double* from = steps.data() - 2;
    for (std::size_t i = 0; i < count + 2; ++i) values_[i] = turning ? from[i] - *(from + i - 1) : from[i];
    values_[count + 2] = 0;
  }

  [[nodiscard]] bool present() const { return present_; }
  [[nodiscard]] double at(std::size_t index, std::size_t tap) const { return values_[index + 3 - tap]; }

 private:
  bool present_ = false;
  std::array<double, max_piece + 3> values_;
};

using Inputs = std::array<Input, input_count>;

struct Weights {
  static constexpr int precision = 10;
  static constexpr Limits<int> values{-(1 << 15), 1 << 15, "weight"};
  static constexpr Limits<int> exponents{-200, 200, "exponent"};
  static constexpr Limits<int> coarsenesses{0, 7, "coarseness"};

  /// One that `follows_drift` continues a ramp, and any other repeats the last value.
  explicit Weights(bool follows_drift = false) { taps[own_taps - 1] = follows_drift ? 1 << precision : 0; }

  /// What a tap's whole number stands for.
  [[nodiscard]] double unit(std::size_t tap) const {
    const int power =
        (tap < own_taps || tap >= first_far_tap ? 0 : exponent[(tap - own_taps) / input_taps]) - precision;
    return std::bit_cast<double>(static_cast<std::uint64_t>(1023 + power) << 52U);
  }
  [[nodiscard]] double factor(std::size_t tap) const { return taps[tap] * unit(tap); }
  /// Input number `input_count` stands for the far taps.
  [[nodiscard]] bool uses(std::size_t input) const {
    const auto* first = &taps[own_taps + input * input_taps];
    return std::any_of(first, first + input_taps, [](int tap) { return tap != 0; });
  }

  /// Codes `next` as a change from these weights, and takes it on.
  template <class Direction>
  void change(Direction& io, const Weights& next) {
    const auto coarse = static_cast<int>(io.plain(3, next.coarseness));
    float size = 6;
    const auto code = [&](std::size_t first, std::size_t count) {
      for (std::size_t tap = first; tap < first + count; ++tap) {
        const int before = taps[tap] >> coarse;
        const std::int64_t step = io.bell(size, (next.taps[tap] >> coarse) - before);
        size += (size_of(step) + 0.25F - size) * 0.375F;
        taps[tap] = values.check((before + values.check(step / 2) * 2 + step % 2) * (1 << coarse));
      }
    };
    code(0, own_taps);
    for (std::size_t input = 0; input <= input_count; ++input) {
      const std::size_t first = own_taps + input * input_taps;
      if (io.plain(1, next.uses(input) ? 1 : 0) == 0) {
        std::fill_n(&taps[first], input_taps, 0);
        continue;
      }
      if (input < input_count) {
        const std::int64_t step = io.bell(1, next.exponent[input] - exponent[input]);
        exponent[input] = exponents.check(wrapping_add(exponent[input], step));
        if (step != 0) std::fill_n(&taps[first], input_taps, 0);
      }
      code(first, input_taps);
    }
  }

  template <class Archive>
  void visit(Archive& archive) {
    for (int& tap : taps) archive.within(tap, values);
    for (int& power : exponent) archive.within(power, exponents);
  }

  std::array<int, all_taps> taps{};
  std::array<int, input_count> exponent{};
  int coarseness = 0;  ///< for sending them: all taps are multiples of 2 to this power
};

/// Calls `double step(index, predicted, drift)` for `count` values in a row, and writes what it returns to `steps`.
template <class Step>
void forecast(const Weights& weights, const Inputs& inputs, Steps& steps, std::size_t count, Step step) {
  std::array<double, max_piece> guide;  // NOLINT(*-member-init)
  std::fill_n(guide.begin(), count, 0);
  for (std::size_t input = 0; input < input_count; ++input) {
    if (!inputs[input].present() || !weights.uses(input)) continue;
    for (std::size_t tap = 0; tap < input_taps; ++tap) {
      const double factor = weights.factor(own_taps + input * input_taps + tap);
      for (std::size_t i = 0; i < count; ++i) guide[i] += factor * inputs[input].at(i, tap);
    }
  }
  std::array<double, own_taps> f{};
  f.back() = weights.factor(own_taps - 1);
  for (std::size_t tap = 0; tap + 1 < own_taps; ++tap) {
    f[tap] = weights.factor(tap);
    f.back() -= f[tap];
  }
  std::array<double, input_taps> far{};
  for (std::size_t tap = 0; tap < far.size(); ++tap) f.back() -= far[tap] = weights.factor(first_far_tap + tap);
  const bool reaches_far = weights.uses(input_count);
  double* s = steps.data();
  double drift = steps.drift;
  double newest = s[-1];
  for (std::size_t i = 0; i < count; ++i, ++s) {
    if (reaches_far) guide[i] += (s[-11] * far[3] + s[-10] * far[2]) + (s[-9] * far[1] + s[-8] * far[0]);
    // The newest step comes last, as the only term that must wait for the value before.
    const double older = ((s[-7] * f[6] + s[-6] * f[5]) + (s[-5] * f[4] + s[-4] * f[3])) + (s[-3] * f[2] + guide[i]);
    const double predicted = (older + (drift * f[7] + s[-2] * f[1])) + newest * f[0];
    const double taken = step(i, predicted, drift);
    drift = drift * (7.0 / 8) + newest * (1.0 / 8);
    *s = newest = taken;
  }
  steps.drift = drift;
}

}  // namespace lem::joint
