#pragma once

#include <span>
#include <vector>

#include "core/predict/residuals.hpp"

namespace lem::guarded {

/// A block's shape without its trend, in whole multiples of a unit.
using Shape = std::span<const std::int16_t>;

/// What follows from an entry's shape, in the channel's own unit.
struct Entry {
  int unit_rung = 0;
  double unit = 0;
  double low = 0;
  double high = 0;
  double mean_jump = 0;
};

/// Codes shapes, for frames and for snapshots.
class ShapeCoder {
 public:
  void put(RangeEncoder& coder, int unit_rung, Shape shape);
  /// Returns the unit's rung.
  int get(RangeDecoder& coder, std::span<std::int16_t> shape);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  int unit_rung_ = 0;
  NumberModel unit_change_;
  SymbolModel momentum_;
  ResidualCoder residuals_;
};

/// Shapes in slots, ranked by recent use. Its memory grows as it fills.
class Dictionary {
 public:
  using Slot = std::uint8_t;

  Dictionary(std::size_t capacity, std::size_t block_size) : capacity_(capacity), block_size_(block_size) {}

  [[nodiscard]] std::span<const Slot> ranking() const { return ranking_; }
  [[nodiscard]] const Entry& entry(Slot slot) const { return entries_[slot]; }
  [[nodiscard]] Shape shape(Slot slot) const { return Shape(shapes_).subspan(slot * block_size_, block_size_); }

  /// Puts a shape at rank 0. In a full dictionary it replaces the one ranked last.
  Slot add(int unit_rung, Shape shape);
  /// Gives the entry at rank `from` the rank `to`, or the last one.
  void move(std::size_t from, std::size_t to);

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  std::size_t capacity_;
  std::size_t block_size_;
  std::vector<Slot> ranking_;
  std::vector<Entry> entries_;
  std::vector<std::int16_t> shapes_;
};

}  // namespace lem::guarded
