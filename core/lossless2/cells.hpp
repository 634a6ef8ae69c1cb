#pragma once

#include "core/lossless/lattice.hpp"

namespace lem::lossless2 {

/// Floating-point numbers crowd together near zero, so a prediction of noise around zero is no guide to their number on
/// the lattice. Instead the axis is cut into cells of one width: an error names the cell, and plain bits the point in
/// it.
class Cells {
 public:
  static constexpr int none = 0;
  /// A cell is 2^(`power` - `bias`) wide.
  static constexpr int bias = 120;
  static constexpr int largest_power = 2 * bias;

  explicit Cells(int power) : width_(std::ldexp(1, power - bias)) {}

  /// Cell -1 mirrors cell 0, and so on. Values that are too large for cells are in cell 0 or -1, and do not fit.
  [[nodiscard]] std::int64_t index(double value) const {
    const double cells = std::abs(value) / width_;
    const std::int64_t away = cells < 0x1p40 ? static_cast<std::int64_t>(cells) : 0;
    return value < 0 ? ~away : away;
  }
  [[nodiscard]] bool fit(double value) const { return std::abs(value) < width_ * 0x1p20; }

  /// The lattice's points in a cell, mirrored to lie above zero.
  struct Points {
    std::int64_t first;
    unsigned bits;
  };

  template <class Lattice>
  [[nodiscard]] Points points(Lattice lattice, std::int64_t cell) const {
    const auto away = static_cast<double>(cell < 0 ? ~cell : cell);
    const std::int64_t first = lattice.index(away * width_);
    const auto count =
        static_cast<std::uint64_t>(lattice.index((away + 1) * width_)) - static_cast<std::uint64_t>(first);
    return {first, static_cast<unsigned>(std::bit_width(count - 1))};
  }

 private:
  double width_;
};

}  // namespace lem::lossless2
