#include "core/guarded/dictionary.hpp"

#include <algorithm>

#include "core/guarded/scale.hpp"
#include "lem/settings.hpp"

namespace lem::guarded {
namespace {

using Residuals = std::array<std::int64_t, max_block_size>;

/// Momentum m expects the previous step to repeat (m - 2)/4 times over: from -1/2 for white noise to 1 for a curve.
constexpr unsigned momenta = 7;
/// Units lie on every other rung of the ladder, and may be well below the smallest scale.
constexpr int max_unit_rung = Scale::max_rung + 128;

std::int64_t expected(Shape shape, std::size_t i, unsigned momentum) {
  if (i < 2) return i == 0 ? 0 : shape[0];
  return shape[i - 1] + (((shape[i - 1] - shape[i - 2]) * (static_cast<int>(momentum) - 2) + 2) >> 2);
}

unsigned best_momentum(Shape shape) {
  std::int64_t product = 0;
  std::int64_t square = 1;
  for (std::size_t i = 2; i < shape.size(); ++i) {
    const std::int64_t before = shape[i - 1] - shape[i - 2];
    product += before * (shape[i] - shape[i - 1]);
    square += before * before;
  }
  return static_cast<unsigned>(std::clamp<std::int64_t>((8 * product + 5 * square) / (2 * square), 0, momenta - 1));
}

}  // namespace

void ShapeCoder::put(RangeEncoder& coder, int unit_rung, Shape shape) {
  unit_change_.put_signed(coder, (unit_rung - unit_rung_) / 2);
  unit_rung_ = unit_rung;
  const unsigned momentum = best_momentum(shape);
  momentum_.put(coder, momentum);
  Residuals residuals;  // NOLINT(*-member-init)
  for (std::size_t i = 0; i < shape.size(); ++i) residuals[i] = shape[i] - expected(shape, i, momentum);
  residuals_.put(coder, std::span(residuals).first(shape.size()));
}

int ShapeCoder::get(RangeDecoder& coder, std::span<std::int16_t> shape) {
  const std::int64_t half = wrapping_add(unit_rung_ / 2, unit_change_.get_signed(coder));
  const unsigned momentum = momentum_.get(coder);
  if (half < -max_unit_rung / 2 || half > max_unit_rung / 2 || momentum >= momenta) {
    throw Error(ErrorKind::corrupt, "a dictionary entry has an impossible unit or momentum");
  }
  unit_rung_ = static_cast<int>(2 * half);
  Residuals residuals;  // NOLINT(*-member-init)
  residuals_.get(coder, std::span(residuals).first(shape.size()));
  for (std::size_t i = 0; i < shape.size(); ++i) {
    shape[i] = static_cast<std::int16_t>(wrapping_add(expected(shape, i, momentum), residuals[i]));
  }
  return unit_rung_;
}

void ShapeCoder::save(Bytes& out) const {
  put_varint(out, zigzag(unit_rung_ / 2));
  save_all(out, unit_change_, momentum_, residuals_);
}

void ShapeCoder::restore(ByteReader& in) {
  unit_rung_ = 2 * static_cast<int>(unzigzag(in.varint(max_unit_rung, "a unit")));
  restore_all(in, unit_change_, momentum_, residuals_);
}

Dictionary::Slot Dictionary::add(int unit_rung, Shape shape) {
  if (ranking_.size() < capacity_) {
    ranking_.push_back(static_cast<Slot>(ranking_.size()));
    entries_.emplace_back();
    shapes_.resize(shapes_.size() + 2 * block_size_);
  }
  const Slot slot = ranking_.back();
  move(ranking_.size() - 1, 0);
  std::ranges::reverse_copy(shape, std::ranges::copy(shape, &shapes_[2 * slot * block_size_]).out);
  const auto [low, high] = std::ranges::minmax(shape);
  int jumps = 0;
  for (std::size_t i = 1; i < shape.size(); ++i) jumps += std::abs(shape[i] - shape[i - 1]);
  const double unit = Scale::rung_size(unit_rung);
  entries_[slot] = {unit_rung, unit, low * unit, high * unit, jumps * unit / static_cast<double>(shape.size() - 1)};
  return slot;
}

// Only ranks show in frames, so a snapshot lists the shapes from the last rank to the first, and slots may differ.
void Dictionary::save(Bytes& out) const {
  put_varint(out, ranking_.size());
  Bytes packed;
  RangeEncoder coder(packed);
  ShapeCoder shapes;
  for (std::size_t rank = ranking_.size(); rank-- > 0;)
    shapes.put(coder, entry(ranking_[rank]).unit_rung, shape(ranking_[rank]));
  coder.finish();
  put_sized(out, packed);
}

void Dictionary::restore(ByteReader& in) {
  const std::size_t count = in.varint(capacity_, "a count of entries of");
  RangeDecoder coder(in.sized());
  ShapeCoder shapes;
  std::vector<std::int16_t> one(block_size_);
  for (std::size_t i = 0; i < count; ++i) {
    const int unit_rung = shapes.get(coder, one);
    add(unit_rung, one);
  }
}

}  // namespace lem::guarded
