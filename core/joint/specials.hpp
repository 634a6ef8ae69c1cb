#pragma once

#include "core/joint/two_way.hpp"
#include "core/layout/groups.hpp"

namespace lem::joint {

/// The values of a piece that come back bit for bit in place of whatever is decoded there, such as NaN.
struct Specials {
  std::uint64_t places = 0;  ///< a bit for each value
  std::array<double, max_piece> values;

  [[nodiscard]] bool has(std::size_t index) const { return (places >> index & 1U) != 0; }
  [[nodiscard]] bool fill(std::size_t count) const { return static_cast<std::size_t>(std::popcount(places)) == count; }
  void add(std::size_t index, double value) {
    places |= std::uint64_t{1} << index;
    values[index] = value;
  }
  void apply(double* out) const {
    for (std::uint64_t left = places; left != 0; left &= left - 1)
      out[std::countr_zero(left)] = values[std::countr_zero(left)];
  }
};

class SpecialsCoder {
 public:
  template <class Direction>
  void code(Direction& io, Specials& specials, std::size_t count) {
    const auto bits_at = [&](std::size_t i) {
      return specials.has(i) ? std::bit_cast<std::uint64_t>(specials.values[i]) : 0;
    };
    // A channel that is absent for long costs one decision a piece.
    bool uniform = true;
    for (std::size_t i = 0; i < count; ++i) uniform = uniform && specials.has(i) && bits_at(i) == last_;
    uniform = io.bit(uniform_, uniform);
    bool special = false;
    for (std::size_t i = 0; i < count; ++i) {
      if (!uniform) {
        special = io.bit(special_[special ? 1 : 0], specials.has(i));
        if (!special) continue;
        if (io.bit(changed_, bits_at(i) != last_)) last_ = io.plain(64, bits_at(i));
      }
      specials.add(i, std::bit_cast<double>(last_));
    }
  }

  template <class Archive>
  void visit(Archive& archive) {
    archive(uniform_, special_, changed_, last_);
  }

 private:
  BitModel uniform_;
  std::array<BitModel, 2> special_;  ///< by whether the value before was
  BitModel changed_;
  std::uint64_t last_ = 0x7FF8'0000'0000'0000;  ///< the usual NaN
};

}  // namespace lem::joint
