#pragma once

#include <bitset>
#include <span>

#include "core/entropy/models.hpp"
#include "lem/settings.hpp"

namespace lem {

/// Takes values such as NaN out of a block and codes them bit for bit, so that the others are coded as if those had
/// not been there.
class SpecialCoder {
 public:
  using Places = std::bitset<max_block_size>;

  /// Codes which of `values` are special, and those values. Returns the others, which it puts in `rest`.
  template <class IsSpecial>
  std::span<const double> put(RangeEncoder& coder, std::span<const double> values, IsSpecial is_special,
                              std::span<double> rest) {
    std::size_t count = 0;
    for (const double value : values) {
      put_one(coder, value, is_special(value));
      if (!is_special(value)) rest[count++] = value;
    }
    return rest.first(count);
  }

  /// Writes the special values to their places, and then the others, which `decode` must put into the span it is given.
  template <class Decode>
  void get(RangeDecoder& coder, std::span<double> values, Decode decode) {
    const Places special = get_places(coder, values);
    std::array<double, max_block_size> rest;  // NOLINT(*-member-init)
    if (special.count() < values.size()) decode(std::span(rest).first(values.size() - special.count()));
    for (std::size_t i = 0, next = 0; i < values.size(); ++i) {
      if (!special[i]) values[i] = rest[next++];
    }
  }

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  void put_one(RangeEncoder& coder, double value, bool special);
  Places get_places(RangeDecoder& coder, std::span<double> values);

  std::array<BitModel, 2> special_;  ///< by whether the value before was
  BitModel repeated_;
  bool after_special_ = false;
  std::uint64_t last_bits_ = 0x7FF8'0000'0000'0000;  ///< the usual NaN
};

}  // namespace lem
