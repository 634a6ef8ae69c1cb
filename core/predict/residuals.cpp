#include "core/predict/residuals.hpp"

#include <cmath>

namespace lem {
namespace {

constexpr unsigned escape = SymbolModel::symbols - 1;

/// Plain bits go through the range coder several values at a time, since each passage costs the decoder a division.
std::size_t group_size(unsigned bits) {
  return std::max(1U, RangeEncoder::max_bits / bits);
}

std::uint64_t mask(unsigned bits) {
  return (std::uint64_t{1} << bits) - 1;
}

}  // namespace

unsigned ResidualCoder::best_class(std::span<const std::int64_t> residuals) const {
  // Sizes are capped so that the sum fits, and the largest is left out so that one step does not widen all others.
  std::uint64_t sum = 0;
  std::uint64_t largest = 0;
  for (const std::int64_t residual : residuals) {
    const std::uint64_t size = std::min(zigzag(residual), std::uint64_t{1} << 53U);
    sum += size;
    largest = std::max(largest, size);
  }
  const bool trimmed = residuals.size() >= 4 && largest > 4;
  const double mean = static_cast<double>(sum - (trimmed ? largest : 0)) / static_cast<double>(residuals.size());
  // A change of class costs bits too, so the present one stays until it is clearly wrong.
  const double middle = 0.177 * static_cast<double>(std::uint64_t{1} << std::min(class_, 63U));
  if (mean < middle * 1.9 && (class_ == 0 || mean > middle / 1.9)) return class_;
  return mean < 0.25 ? 0 : static_cast<unsigned>(std::ilogb(mean) + 3);
}

void ResidualCoder::put(RangeEncoder& coder, std::span<const std::int64_t> residuals) {
  const unsigned chosen = best_class(residuals);
  class_change_.put_signed(coder, std::int64_t{chosen} - class_);
  class_ = chosen;
  const unsigned bits = shift();
  SymbolModel& model = tops_[std::min(class_, models - 1)];
  for (const std::int64_t residual : residuals) {
    const std::uint64_t top = zigzag(residual) >> bits;
    model.put(coder, static_cast<unsigned>(std::min<std::uint64_t>(top, escape)));
    if (top >= escape) overflow_.put(coder, top - escape);
  }
  if (bits == 0) return;
  const std::size_t group = group_size(bits);
  for (std::size_t first = 0; first < residuals.size(); first += group) {
    const std::size_t count = std::min(group, residuals.size() - first);
    std::uint64_t packed = 0;
    for (std::size_t i = 0; i < count; ++i) packed |= (zigzag(residuals[first + i]) & mask(bits)) << (i * bits);
    coder.put_bits(packed, static_cast<unsigned>(count) * bits);
  }
}

void ResidualCoder::get(RangeDecoder& coder, std::span<std::int64_t> residuals) {
  const std::int64_t chosen = wrapping_add(class_, class_change_.get_signed(coder));
  if (chosen < 0 || chosen > largest_class) throw Error(ErrorKind::corrupt, "a frame has an impossible size class");
  class_ = static_cast<unsigned>(chosen);
  const unsigned bits = shift();
  SymbolModel& model = tops_[std::min(class_, models - 1)];
  // Copies, which the compiler can keep in registers: it cannot know that storing a residual leaves the originals
  // alone.
  RangeDecoder local = coder;
  SymbolModel tops = model;
  for (std::int64_t& residual : residuals) {
    std::uint64_t top = tops.get(local);
    if (top == escape) [[unlikely]]
      top += overflow_.get(local);
    residual = bits == 0 ? unzigzag(top) : static_cast<std::int64_t>(top);
  }
  const std::size_t group = bits == 0 ? 0 : group_size(bits);
  for (std::size_t first = 0; group != 0 && first < residuals.size(); first += group) {
    const std::size_t count = std::min(group, residuals.size() - first);
    std::uint64_t packed = local.get_bits(static_cast<unsigned>(count) * bits);
    for (std::size_t i = first; i < first + count; ++i, packed >>= bits) {
      residuals[i] = unzigzag(static_cast<std::uint64_t>(residuals[i]) << bits | (packed & mask(bits)));
    }
  }
  coder = local;
  model = tops;
}

void ResidualCoder::save(Bytes& out) const {
  put_varint(out, class_);
  save_all(out, class_change_, tops_, overflow_);
}

void ResidualCoder::restore(ByteReader& in) {
  class_ = static_cast<unsigned>(in.varint(largest_class, "size class"));
  restore_all(in, class_change_, tops_, overflow_);
}

}  // namespace lem
