#pragma once

#include <optional>
#include <span>

#include "core/base/bytes.hpp"
#include "core/lossless/lattice.hpp"

namespace lem::lossless2 {

/// Values that are a whole number of steps from an origin, as a device's scaled integers are. How the product was
/// rounded or printed is not known, so a value may lie a few points of the channel's lattice from its grid point.
struct Grid {
  double step = 0;  ///< 0 for no grid
  double origin = 0;

  [[nodiscard]] bool in_use() const { return step != 0; }
  [[nodiscard]] std::int64_t index(double value) const { return to_integer((value - origin) * (1 / step)); }
  [[nodiscard]] double value(std::int64_t index) const { return origin + static_cast<double>(index) * step; }
  bool operator==(const Grid&) const = default;
};

/// Roughly what an offset from a grid's point costs, and what all those of `values` do.
[[nodiscard]] inline std::size_t offset_bits(std::int64_t offset) {
  return offset == 0 ? 0 : 1 + static_cast<std::size_t>(std::bit_width(zigzag(offset)));
}
[[nodiscard]] std::size_t offset_bits(const Grid& grid, lossless::LatticeId lattice, std::span<const double> values);

/// Whether all `values` are so near points of `grid` that it saves bits over `lattice`.
[[nodiscard]] bool fits(const Grid& grid, lossless::LatticeId lattice, std::span<const double> values);

/// The grid of consecutive finite `values`, if they prove one that is much coarser than `lattice`.
[[nodiscard]] std::optional<Grid> find_grid(lossless::LatticeId lattice, std::span<const double> values);

}  // namespace lem::lossless2
