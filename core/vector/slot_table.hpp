#pragma once

#include <limits>
#include <vector>

#include "core/vector/kernels.hpp"

namespace lem::vector {

/// An interval for each slot of a dictionary, laid out for `overlaps`. A slot that was never set overlaps nothing.
class SlotIntervals {
 public:
  void set(std::size_t slot, double least, double most) {
    if (slot >= least_.size()) {
      least_.resize((slot / slot_padding + 1) * slot_padding, std::numeric_limits<double>::quiet_NaN());
      most_.resize(least_.size(), std::numeric_limits<double>::quiet_NaN());
    }
    least_[slot] = least;
    most_[slot] = most;
  }

  /// 1 or 0, without a branch.
  [[nodiscard]] unsigned holds(std::size_t slot, double value) const {
    return static_cast<unsigned>(least_[slot] <= value) & static_cast<unsigned>(value <= most_[slot]);
  }
  [[nodiscard]] Overlap against(double from, double to) const { return {least_.data(), most_.data(), from, to}; }

 private:
  std::vector<double> least_;
  std::vector<double> most_;
};

}  // namespace lem::vector
