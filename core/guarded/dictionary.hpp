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
  [[nodiscard]] Shape shape(Slot slot, bool reversed = false) const {
    return {&shapes_[(2 * slot + (reversed ? 1 : 0)) * block_size_], block_size_};
  }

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
  std::vector<std::int16_t> shapes_;  ///< each forwards and then backwards
};

inline void Dictionary::move(std::size_t from, std::size_t to) {
  to = std::min(to, ranking_.size() - 1);
  const Slot slot = ranking_[from];
  if (std::uint64_t first = 0; (from | to) < 4 && ranking_.size() >= sizeof first) {
    // The usual move is among the first few, by a random distance that a loop's branches would mispredict.
    const auto below = [](std::size_t rank) { return (std::uint64_t{1} << 8 * rank) - 1; };
    std::memcpy(&first, ranking_.data(), sizeof first);
    const std::uint64_t without = (first & below(from)) | (first >> 8U & ~below(from));
    first = (without & below(to)) | std::uint64_t{slot} << 8 * to | (without & ~below(to)) << 8U;
    std::memcpy(ranking_.data(), &first, sizeof first);
    return;
  }
  for (; from > to; --from) ranking_[from] = ranking_[from - 1];
  for (; from < to; ++from) ranking_[from] = ranking_[from + 1];
  ranking_[to] = slot;
}

}  // namespace lem::guarded
