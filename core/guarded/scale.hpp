#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>

namespace lem::guarded {

/// The error that a block may have, and all that follows from it. An absolute bound is its own scale. Under a relative
/// one, the encoder picks a rung of a ladder with eight rungs to the octave.
class Scale {
 public:
  /// A value may be this many scales from zero. Within that, the roundings of double arithmetic are far smaller than
  /// the margin that `tolerance` leaves.
  static constexpr double reach = 0x1p30;
  static constexpr int max_rung = 8 * 100;

  /// Nothing for a size so extreme that blocks must be coded exactly.
  [[nodiscard]] static std::optional<Scale> of(double size);
  /// For rungs within ±8,000.
  [[nodiscard]] static double rung_size(int rung) {
    constexpr std::array<double, 8> octave{1, 1.09375, 1.1875, 1.296875, 1.40625, 1.546875, 1.6875, 1.828125};
    return octave[static_cast<unsigned>(rung) % 8] *
           std::bit_cast<double>(static_cast<std::uint64_t>(1023 + (rung >> 3)) << 52U);
  }
  /// The highest rung that is not above `size`, within the ladder's ends.
  [[nodiscard]] static int rung_below(double size);

  [[nodiscard]] double size() const { return size_; }
  /// What remains of an error bound for the codec, after the margin for rounding the output to decimals.
  [[nodiscard]] static double tolerance(double bound) { return bound * (1 - 0x1p-10); }
  /// The quantiser's step for predicted blocks.
  [[nodiscard]] double step(bool detailed) const { return tolerance(size_) * (detailed ? 0.5 : 2); }
  /// Decoded values are multiples of its inverse, which is under a thousandth of the scale, so that they print short.
  [[nodiscard]] double decimal_power() const { return decimal_power_; }

 private:
  Scale(double size, double decimal_power) : size_(size), decimal_power_(decimal_power) {}

  double size_;
  double decimal_power_;
};

}  // namespace lem::guarded
