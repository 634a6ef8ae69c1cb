#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

// Random processes from integer arithmetic and correctly rounded operations alone, so every platform agrees.
namespace lem::sim {

/// SplitMix64.
class Random {
 public:
  /// Different `sequence` numbers give independent generators for one seed.
  Random(std::uint64_t seed, std::uint64_t sequence) : state_(mix(mix(seed) + sequence)) {}

  std::uint64_t bits() { return mix(state_ += 0x9E3779B97F4A7C15); }

  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(bits() >> 11U) * 0x1p-53;
  }

  /// Mean 0 and variance 1, as a sum of four uniform numbers. The filters that it feeds fill in the tails.
  double normal() {
    const std::uint64_t all = bits();
    const std::uint64_t pairs = (all & 0x0000FFFF0000FFFF) + ((all >> 16U) & 0x0000FFFF0000FFFF);
    const auto sum = static_cast<std::int32_t>((pairs + (pairs >> 32U)) & 0xFFFFF);
    return (sum - 2 * 65535) * (1.7320508075688772 / 65536);
  }

 private:
  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9;
    x = (x ^ (x >> 27U)) * 0x94D049BB133111EB;
    return x ^ (x >> 31U);
  }

  std::uint64_t state_;
};

/// Noise that is correlated from sample to sample: a second-order autoregression with standard deviation `size`.
class Noise {
 public:
  Noise() = default;
  Noise(double size, double first, double second)
      : first_(first),
        second_(second),
        gain_(size * std::sqrt((1 + second) * (1 - second - first) * (1 - second + first) / (1 - second))) {}

  /// The short memory that a µPMU's filters leave: neighbours correlate at 0.8, and samples four apart hardly at all.
  static Noise filtered(double size) { return {size, 1.15, -0.43}; }

  /// A wander that forgets over `memory` samples, and is smooth over `smoothing` samples.
  static Noise wander(double size, double memory, double smoothing) {
    const double slow = memory / (memory + 1);
    const double fast = smoothing / (smoothing + 1);
    return {size, slow + fast, -slow * fast};
  }

  /// `shock` has variance 1.
  double next(double shock) {
    const double value = first_ * last_ + second_ * before_ + gain_ * shock;
    before_ = last_;
    return last_ = value;
  }

 private:
  double first_ = 0;
  double second_ = 0;
  double gain_ = 0;
  double last_ = 0;
  double before_ = 0;
};

}  // namespace lem::sim
