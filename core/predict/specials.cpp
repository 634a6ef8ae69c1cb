#include "core/predict/specials.hpp"

namespace lem {

void SpecialCoder::put_one(RangeEncoder& coder, double value, bool special) {
  special_[after_special_ ? 1 : 0].put(coder, special);
  after_special_ = special;
  if (!special) return;
  const auto bits = std::bit_cast<std::uint64_t>(value);
  repeated_.put(coder, bits == last_bits_);
  if (bits != last_bits_) coder.put_bits(bits, 64);
  last_bits_ = bits;
}

SpecialCoder::Places SpecialCoder::get_places(RangeDecoder& coder, std::span<double> values) {
  Places places;
  for (std::size_t i = 0; i < values.size(); ++i) {
    places[i] = after_special_ = special_[after_special_ ? 1 : 0].get(coder);
    if (!after_special_) continue;
    if (!repeated_.get(coder)) last_bits_ = coder.get_bits(64);
    values[i] = std::bit_cast<double>(last_bits_);
  }
  return places;
}

// Special values differ in their top bits only, so the bytes are reversed to make the varint short.
void SpecialCoder::save(Bytes& out) const {
  save_all(out, special_, repeated_);
  put_varint(out, after_special_ ? 1 : 0);
  put_varint(out, __builtin_bswap64(last_bits_));
}

void SpecialCoder::restore(ByteReader& in) {
  restore_all(in, special_, repeated_);
  after_special_ = in.varint(1, "a flag") != 0;
  last_bits_ = __builtin_bswap64(in.varint());
}

}  // namespace lem
