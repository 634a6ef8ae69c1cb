#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "core/base/bytes.hpp"

// Plain bits, lowest first, for what is too dense to gain from a range coder.
namespace lem {

inline constexpr unsigned max_bits_at_once = 56;

class BitWriter {
 public:
  /// `value` has no bits above `count`, which is at most `max_bits_at_once`.
  void put(std::uint64_t value, unsigned count) {
    if (size_ + sizeof pending_ > bytes_.size()) bytes_.resize(2 * size_ + 64);
    pending_ |= value << filled_;
    filled_ += count;
    std::memcpy(&bytes_[size_], &pending_, sizeof pending_);
    size_ += filled_ / 8;
    pending_ >>= filled_ & ~7U;
    filled_ %= 8;
  }

  /// For a `count` of up to 64; higher bits of `value` are left out.
  void put_long(std::uint64_t value, unsigned count) {
    for (const unsigned part : {count / 2, count - count / 2}) {
      put(value & ((std::uint64_t{1} << part) - 1), part);
      value >>= part;
    }
  }

  [[nodiscard]] std::size_t bits() const { return 8 * size_ + filled_; }
  [[nodiscard]] ByteView bytes() const { return ByteView(bytes_).first((bits() + 7) / 8); }

 private:
  Bytes bytes_;
  std::size_t size_ = 0;
  std::uint64_t pending_ = 0;
  unsigned filled_ = 0;
};

/// Reads zeros past the end.
class BitReader {
 public:
  explicit BitReader(ByteView bytes) : bytes_(bytes) {}

  /// The next `max_bits_at_once` bits or more.
  [[nodiscard]] std::uint64_t peek() const {
    const std::size_t at = position_ / 8;
    std::uint64_t word = 0;
    if (at + sizeof word <= bytes_.size()) [[likely]] {
      std::memcpy(&word, &bytes_[at], sizeof word);
    } else if (at < bytes_.size()) {
      std::memcpy(&word, &bytes_[at], bytes_.size() - at);
    }
    return word >> position_ % 8;
  }
  void skip(unsigned count) { position_ += count; }
  std::uint64_t get(unsigned count) {
    const std::uint64_t value = peek() & ((std::uint64_t{1} << count) - 1);
    skip(count);
    return value;
  }

  std::uint64_t get_long(unsigned count) {
    const std::uint64_t low = get(count / 2);
    return get(count - count / 2) << count / 2 | low;
  }

  [[nodiscard]] std::size_t bits() const { return position_; }

 private:
  ByteView bytes_;
  std::size_t position_ = 0;
};

}  // namespace lem
