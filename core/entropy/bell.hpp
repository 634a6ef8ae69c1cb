#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "core/base/bytes.hpp"
#include "core/entropy/range_coder.hpp"

namespace lem {

/// Codes a signed number whose expected size both sides know, with a fixed bell-shaped distribution. Unlike the
/// adaptive models it has nothing to learn, so it suits short files and leaves nothing in a snapshot.
class Bell {
 public:
  /// `size` is the mean absolute value to expect, and is not NaN.
  explicit Bell(float size) {
    // The exponent and two bits of the fraction give four classes to the octave.
    const int quarter = static_cast<int>(std::bit_cast<std::uint32_t>(std::clamp(size, least_size, 0x1p56F)) >> 21U) -
                        static_cast<int>(std::bit_cast<std::uint32_t>(least_size) >> 21U);
    shift_ = quarter < classes ? 0 : static_cast<unsigned>(quarter - classes) / 4 + 1;
    below_ = &tables[quarter - 4 * static_cast<int>(shift_)];
  }

  void put(RangeEncoder& coder, std::int64_t value) const {
    const std::uint64_t folded = zigzag(value);
    const std::uint64_t top = folded >> shift_;
    const auto symbol = static_cast<unsigned>(std::min<std::uint64_t>(top, escape));
    coder.put((*below_)[symbol], (*below_)[symbol + 1] - (*below_)[symbol], probability_bits);
    if (symbol == escape) put_excess(coder, top - escape);
    if (shift_ != 0) coder.put_bits(folded, shift_);
  }

  std::int64_t get(RangeDecoder& coder) const {
    const auto position = static_cast<std::int16_t>(coder.peek(probability_bits));
    std::int16_t passed = 0;
    for (unsigned i = 0; i <= escape; ++i)
      passed = static_cast<std::int16_t>(passed + (static_cast<std::int16_t>((*below_)[i]) <= position ? 1 : 0));
    const auto symbol = static_cast<unsigned>(passed - 1);
    coder.take((*below_)[symbol], (*below_)[symbol + 1] - (*below_)[symbol]);
    const std::uint64_t top = symbol == escape ? escape + get_excess(coder) : symbol;
    return unzigzag(shift_ == 0 ? top : top << shift_ | coder.get_bits(shift_));
  }

 private:
  static constexpr float least_size = 0x1p-6F;
  static constexpr int classes = 30;
  static constexpr unsigned escape = 31;
  /// For each symbol, the count of all those under it.
  using Table = std::array<std::uint16_t, escape + 2>;

  static void put_excess(RangeEncoder& coder, std::uint64_t excess);
  static std::uint64_t get_excess(RangeDecoder& coder);
  static constexpr std::array<Table, classes> make_tables();
  static const std::array<Table, classes> tables;

  const Table* below_;
  unsigned shift_;
};

}  // namespace lem
