#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "core/base/bytes.hpp"
#include "lem/settings.hpp"

namespace lem::paper {

/// Comes before the index of a slot that is overwritten.
inline constexpr std::uint8_t overwrite_marker = 0xFF;

void put_values(Bytes& out, std::span<const double> values);
void read_values(ByteReader& in, std::span<double> values);

/// Entries of one length in numbered slots, replaced first in, first out. Memory grows with use.
class Dictionary {
 public:
  Dictionary(std::size_t slots, std::size_t entry_size) : slots_(slots), entry_size_(entry_size) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool full() const { return size_ == slots_; }
  [[nodiscard]] std::size_t entry_size() const { return entry_size_; }
  /// The slot that `add` fills next.
  [[nodiscard]] std::size_t next() const { return next_; }
  [[nodiscard]] std::span<const double> operator[](std::size_t slot) const {
    return {values_.data() + slot * entry_size_, entry_size_};
  }
  /// Whether `slot` holds an entry that can match.
  [[nodiscard]] bool usable(std::size_t slot) const { return slot < size_ && !std::isnan((*this)[slot].front()); }

  /// Takes the next slot for `entry`, which is finite. An empty one takes the slot and is never usable.
  void add(std::span<const double> entry);
  void clear() { size_ = next_ = 0; }

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  std::size_t slots_;
  std::size_t entry_size_;
  std::size_t size_ = 0;
  std::size_t next_ = 0;
  std::vector<double> values_;
};

/// What a decoder knows between sections. An encoder mirrors it.
struct State {
  State(const CodecSettings& codec, std::size_t count_limit);

  [[nodiscard]] bool standard() const { return settings.transform == Transform::none; }
  /// One slot, so that hit counts take the place of indices.
  [[nodiscard]] bool single() const { return settings.dictionary_size == 1; }
  [[nodiscard]] std::size_t base_bytes() const { return standard() ? 0 : sizeof(double); }

  void save(Bytes& out) const;
  void restore(ByteView bytes);

  CodecSettings settings;
  std::size_t max_count;
  /// In standard mode, sorted blocks: a hit is shuffled anyway, and the encoder then needs no second copy. Otherwise
  /// residuals or deltas in their own order. With one slot, it is empty unless a count is owed.
  Dictionary dictionary;
  std::uint64_t shuffles = 0;  ///< hits in standard mode so far, which seeds the next permutation
  std::size_t run = 0;         ///< with one slot, the hits that the next count must include
};

}  // namespace lem::paper
