#pragma once

#include <vector>

#include "core/guarded2/piece.hpp"

namespace lem::guarded2 {

using Shape = std::array<std::int8_t, max_piece>;
inline constexpr joint::Limits<std::int8_t> shape_values{-63, 63, "entry"};

/// Codes an entry's coefficients above the band.
template <class Direction>
void code_shape(Direction& io, const Basis& basis, Shape& shape) {
  float size = 2.5;
  for (std::size_t k = basis.band(); k < basis.size(); ++k) {
    shape[k] = shape_values.check(io.bell(size, shape[k]));
    size += (joint::size_of(shape[k]) + 0.0625F - size) * 0.25F;
  }
}

/// The values of `shape`, with a root mean square of 1.
void draw_shape(const Basis& basis, const Shape& shape, float* values);

/// Pieces of real noise, for all members of a group. When it is full, a new entry replaces the oldest.
class Dictionary {
 public:
  Dictionary(const Basis& basis, std::size_t capacity) : basis_(&basis), capacity_(capacity) {}

  [[nodiscard]] std::size_t size() const { return shapes_.size() / basis_->size(); }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  [[nodiscard]] const float* values(std::size_t slot) const { return &values_[slot * basis_->size()]; }
  /// The slot that the next entry takes.
  [[nodiscard]] std::size_t next() const { return next_; }
  /// Returns the slot.
  std::size_t add(const Shape& shape);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  const Basis* basis_;
  std::size_t capacity_;
  std::size_t next_ = 0;
  std::vector<std::int8_t> shapes_;
  std::vector<float> values_;
};

/// The few entries that take turns for one channel, so that no single one colours its spectrum.
class Favourites {
 public:
  static constexpr std::size_t most = 8;

  [[nodiscard]] std::size_t size() const { return size_; }
  /// The slot whose turn it is after `passed` others.
  [[nodiscard]] std::size_t slot(std::size_t passed) const { return slots_[(next_ + passed) % size_]; }
  void take_turn(std::size_t passed) { next_ = (next_ + passed + 1) % size_; }
  /// Once there are `most`, it replaces the one whose turn it was.
  void adopt(std::size_t slot) {
    if (size_ < most) next_ = size_++;
    slots_[next_] = slot;
    take_turn(0);
  }

  template <class Archive>
  void visit(Archive& archive, std::size_t entries) {
    archive.within(size_, {0, entries == 0 ? 0 : most, "count of favourites"});
    archive.within(next_, {0, std::max<std::size_t>(size_, 1) - 1, "favourite"});
    for (std::size_t i = 0; i < size_; ++i) archive.within(slots_[i], {0, entries - 1, "favourite"});
  }

 private:
  std::array<std::size_t, most> slots_{};
  std::size_t size_ = 0;
  std::size_t next_ = 0;
};

}  // namespace lem::guarded2
