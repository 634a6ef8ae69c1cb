#pragma once

#include <algorithm>
#include <array>

#include "core/layout/groups.hpp"

namespace lem::joint {

/// The steps from one value of a channel's own part to the next: those of the present piece, and a few before it.
class Steps {
 public:
  static constexpr std::size_t kept = 11;

  /// Index 0 is the step to the piece's first value, and indices down to -`kept` reach back.
  [[nodiscard]] double* data() { return &values_[kept]; }
  [[nodiscard]] const double* data() const { return &values_[kept]; }

  /// Moves on past a piece of `count` values.
  void advance(std::size_t count) {
    for (std::size_t i = 0; i < kept; ++i) values_[i] = settled(values_[count + i]);
    drift = settled(drift);
  }
  /// Sets `drift` to the mean of the last eight steps of a piece that was not predicted value by value.
  void take_drift(std::size_t count) {
    double sum = 0;
    for (std::size_t i = kept - 8; i < kept; ++i) sum += values_[count + i];
    drift = sum / 8;
  }
  void stand_still(std::size_t count) {
    std::fill_n(data(), count, 0);
    drift = 0;
  }

  template <class Archive>
  void visit(Archive& archive) {
    for (std::size_t i = 0; i <= kept; ++i) {
      double& step = i < kept ? values_[i] : drift;
      auto narrow = static_cast<float>(step);
      archive(narrow);
      if (narrow != step) step = settled(narrow);
    }
  }

  double drift = 0;  ///< a running mean of the steps

 private:
  /// Rounds to float, which halves a snapshot, and clears what has overflowed or is about to underflow.
  static double settled(double step) {
    const double size = step < 0 ? -step : step;
    return size > 0x1p-120 && size < 0x1p120 ? static_cast<float>(step) : 0;
  }

  std::array<double, kept + max_piece> values_{};
};

}  // namespace lem::joint
