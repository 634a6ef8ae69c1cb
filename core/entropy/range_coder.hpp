#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>

#include "lem/rows.hpp"

namespace lem {

/// Probabilities are integers out of 2^15.
inline constexpr unsigned probability_bits = 15;
inline constexpr std::uint32_t probability_one = 1U << probability_bits;

/// A range coder with 64 bits of state that moves 32 bits at a time. A section ends with as few bytes as identify
/// it, often one or none, because the decoder reads zeros past the end.
class RangeEncoder {
 public:
  static constexpr unsigned max_bits = 30;

  /// Appends to `out`, which nothing else may touch until `finish`.
  explicit RangeEncoder(Bytes& out) : out_(out), start_(out.size()) {}

  /// Narrows to [first, first + size) out of 2^bits, for bits <= `max_bits`.
  void put(std::uint32_t first, std::uint32_t size, unsigned bits) {
    const std::uint64_t unit = range_ >> bits;
    advance(unit * first);
    range_ = unit * size;
    if (range_ >> 32U == 0) {
      write(static_cast<std::uint32_t>(low_ >> 32U));
      low_ <<= 32U;
      range_ <<= 32U;
    }
  }

  /// Writes the low `count` bits of `value`, for count <= 64, each at even odds.
  void put_bits(std::uint64_t value, unsigned count) {
    for (; count > max_bits; count -= max_bits, value >>= max_bits) put(value & ((1U << max_bits) - 1), 1, max_bits);
    put(static_cast<std::uint32_t>(value) & ((1U << count) - 1), 1, count);
  }

  /// What has been coded so far, to within a bit. A decoder at the same place gives the same number.
  [[nodiscard]] std::size_t bits() const { return 8 * (out_.size() - start_) + std::countl_zero(range_); }

  void finish() {
    for (unsigned kept = 0; kept < 64; kept += 8) {
      const std::uint64_t to_round = (0 - low_) & (~std::uint64_t{0} >> kept);
      if (to_round < range_) {
        advance(to_round);
        break;
      }
    }
    write(static_cast<std::uint32_t>(low_ >> 32U));
    write(static_cast<std::uint32_t>(low_));
    while (out_.size() > start_ && out_.back() == 0) out_.pop_back();
  }

 private:
  void advance(std::uint64_t amount) {
    low_ += amount;
    if (low_ >= amount) return;
    for (std::size_t i = out_.size(); i > start_ && ++out_[i - 1] == 0;) --i;
  }

  void write(std::uint32_t word) {
    for (unsigned shift = 32; shift > 0; shift -= 8) out_.push_back(static_cast<std::uint8_t>(word >> (shift - 8)));
  }

  Bytes& out_;
  std::size_t start_;
  std::uint64_t low_ = 0;
  std::uint64_t range_ = ~std::uint64_t{0};
};

/// Reads what RangeEncoder wrote. Any bytes decode to something, so callers bound what they act on.
class RangeDecoder {
 public:
  explicit RangeDecoder(ByteView bytes) : rest_(bytes) {
    code_ = std::uint64_t{read()} << 32U;
    code_ |= read();
  }

  /// The position of the next symbol out of 2^bits. `take` must follow, with the interval that holds it.
  std::uint32_t peek(unsigned bits) {
    unit_ = range_ >> bits;
    return static_cast<std::uint32_t>(std::min<std::uint64_t>(code_ / unit_, (1U << bits) - 1));
  }

  void take(std::uint32_t first, std::uint32_t size) {
    code_ -= unit_ * first;
    range_ = unit_ * size;
    if (range_ >> 32U == 0) {
      code_ = code_ << 32U | read();
      passed_ += 32;
      range_ <<= 32U;
    }
  }

  /// A bit that is 0 in `zero` of `probability_one` cases. It spares the division of `peek`.
  bool get_bit(std::uint32_t zero) {
    unit_ = range_ >> probability_bits;
    const bool bit = code_ >= unit_ * zero;
    take(bit ? zero : 0, bit ? probability_one - zero : zero);
    return bit;
  }

  [[nodiscard]] std::size_t bits() const { return passed_ + std::countl_zero(range_); }

  std::uint64_t get_bits(unsigned count) {
    std::uint64_t value = 0;
    for (unsigned done = 0;; done += RangeEncoder::max_bits) {
      const std::uint32_t part = peek(std::min(count - done, RangeEncoder::max_bits));
      take(part, 1);
      value |= std::uint64_t{part} << done;
      if (count - done <= RangeEncoder::max_bits) return value;
    }
  }

 private:
  std::uint32_t read() {
    std::uint32_t word = 0;
    if (rest_.size() >= sizeof word) {
      std::memcpy(&word, rest_.data(), sizeof word);
      rest_ = rest_.subspan(sizeof word);
    } else if (!rest_.empty()) {
      std::memcpy(&word, rest_.data(), rest_.size());
      rest_ = {};
    }
    return __builtin_bswap32(word);
  }

  ByteView rest_;
  std::uint64_t code_ = 0;
  std::uint64_t range_ = ~std::uint64_t{0};
  std::uint64_t unit_ = 1;
  std::size_t passed_ = 0;
};

}  // namespace lem
