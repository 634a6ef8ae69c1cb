#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/layout/groups.hpp"
#include "lem/codec.hpp"

namespace lem::joint {

/// Walks through a section, piece by piece and within each piece member by member, and keeps each member's counts.
class Tally {
 public:
  explicit Tally(const Group& group) : block_size_(group.front().codec.block_size), members_(group.size()) {}

  /// Calls `bool code(member, first, count)`, which says whether the piece was a hit, and after the last member
  /// `advance(count)`. `bits()` is how much of the section has been coded.
  template <class Code, class Advance, class Bits>
  void walk(std::size_t count, std::span<ChannelStats> stats, Code code, Advance advance, Bits bits) {
    const std::size_t piece = piece_size(block_size_);
    std::size_t before = 0;
    for (std::size_t block = 0; block < count; block += block_size_) {
      const std::size_t end = std::min(block + block_size_, count);
      for (Counts& member : members_) member.hit = true;
      for (std::size_t first = block; first < end; first += piece) {
        const std::size_t size = std::min(piece, end - first);
        for (std::size_t i = 0; i < members_.size(); ++i) {
          members_[i].hit = code(i, first, size) && members_[i].hit;
          const std::size_t after = bits();
          members_[i].bits += after - before;
          before = after;
        }
        advance(size);
      }
      for (std::size_t i = 0; end - block == block_size_ && i < members_.size(); ++i)
        ++(members_[i].hit ? stats[i].hits : stats[i].misses);
    }
  }

  /// Shares the bytes of the section just walked among the members, by the bits that each took.
  void share(std::size_t bytes, std::span<ChannelStats> stats) {
    double total = 0;
    for (const Counts& member : members_) total += static_cast<double>(member.bits) + 0.01;
    std::size_t left = bytes;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      Counts& member = members_[i];
      member.owed += static_cast<double>(bytes) * (static_cast<double>(member.bits) + 0.01) / total;
      member.bits = 0;
      const std::size_t whole = std::min(left, static_cast<std::size_t>(std::max(member.owed, 0.0)));
      pay(i, whole, stats);
      left -= whole;
    }
    for (; left > 0; --left) pay(std::ranges::max_element(members_, {}, &Counts::owed) - members_.begin(), 1, stats);
  }

 private:
  struct Counts {
    std::size_t bits = 0;
    double owed = 0;  ///< fractions of a byte, carried from section to section
    bool hit = false;
  };

  void pay(std::size_t member, std::size_t bytes, std::span<ChannelStats> stats) {
    stats[member].payload_bytes += bytes;
    members_[member].owed -= static_cast<double>(bytes);
  }

  std::size_t block_size_;
  std::vector<Counts> members_;
};

}  // namespace lem::joint
