#include "core/entropy/models.hpp"

namespace lem {
namespace {

// NumberModel's symbols: 0 to 4 are themselves, 5 to 14 are bit lengths 2 to 11 of value - 3, and 15 is followed by
// the bit length.
constexpr unsigned direct = 5;
constexpr unsigned bias = 3;
constexpr unsigned escape = SymbolModel::symbols - 1;

}  // namespace

void BitModel::save(Bytes& out) const {
  put_varint(out, seen_);
  if (seen_ != 0) put_fixed(out, static_cast<std::uint16_t>(zero_));
}

void BitModel::restore(ByteReader& in) {
  seen_ = static_cast<std::uint32_t>(in.varint(settled, "a model's age"));
  if (seen_ != 0) zero_ = in.fixed<std::uint16_t>();
  if (zero_ == 0 || zero_ >= probability_one) in.fail("has an impossible probability");
}

void SymbolModel::save(Bytes& out) const {
  out.push_back(static_cast<std::uint8_t>(seen_));
  if (seen_ == 0) return;
  for (unsigned i = 1; i < symbols; ++i) put_varint(out, static_cast<std::uint64_t>(below_[i] - below_[i - 1]));
}

void SymbolModel::restore(ByteReader& in) {
  seen_ = in.fixed<std::uint8_t>();
  if (seen_ > settled) in.fail("has an impossible model age");
  if (seen_ == 0) return;
  for (unsigned i = 1; i < symbols; ++i) {
    const auto room = static_cast<std::uint64_t>(shared - below_[i - 1]);
    below_[i] = static_cast<std::int16_t>(below_[i - 1] + static_cast<int>(in.varint(room, "a probability")));
  }
}

void NumberModel::put(RangeEncoder& coder, std::uint64_t value) {
  if (value < direct) {
    size_.put(coder, static_cast<unsigned>(value));
    return;
  }
  const auto length = static_cast<unsigned>(std::bit_width(value - bias));
  size_.put(coder, std::min(length + bias, escape));
  if (length + bias >= escape) coder.put_bits(length - 1, 6);
  coder.put_bits(value - bias, length - 1);
}

std::uint64_t NumberModel::get(RangeDecoder& coder) {
  const unsigned symbol = size_.get(coder);
  if (symbol < direct) return symbol;
  const unsigned length = symbol == escape ? static_cast<unsigned>(coder.get_bits(6)) + 1 : symbol - bias;
  return (std::uint64_t{1} << (length - 1) | coder.get_bits(length - 1)) + bias;
}

}  // namespace lem
