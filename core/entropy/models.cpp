#include "core/entropy/models.hpp"

namespace lem {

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

}  // namespace lem
