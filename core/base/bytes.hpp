#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>

#include "lem/error.hpp"
#include "lem/rows.hpp"

// The primitives of all lemstream formats: little-endian numbers, LEB128 varints and length-prefixed strings.
namespace lem {

static_assert(std::endian::native == std::endian::little, "the formats are copied to and from memory as they are");

[[nodiscard]] constexpr std::uint64_t zigzag(std::int64_t value) {
  return (static_cast<std::uint64_t>(value) << 1U) ^ static_cast<std::uint64_t>(value >> 63);
}

[[nodiscard]] constexpr std::int64_t unzigzag(std::uint64_t value) {
  return static_cast<std::int64_t>((value >> 1U) ^ (0 - (value & 1U)));
}

/// Sums and differences modulo 2^64, for numbers that a peer chose.
[[nodiscard]] constexpr std::int64_t wrapping_add(std::int64_t a, std::int64_t b) {
  return static_cast<std::int64_t>(static_cast<std::uint64_t>(a) + static_cast<std::uint64_t>(b));
}
[[nodiscard]] constexpr std::int64_t wrapping_sub(std::int64_t a, std::int64_t b) {
  return static_cast<std::int64_t>(static_cast<std::uint64_t>(a) - static_cast<std::uint64_t>(b));
}

[[nodiscard]] inline ByteView as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}
[[nodiscard]] inline std::string_view as_text(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline void put_bytes(Bytes& out, ByteView bytes) {
  out.insert(out.end(), bytes.begin(), bytes.end());
}

template <class T>
void put_fixed(Bytes& out, T value) {
  out.resize(out.size() + sizeof value);
  std::memcpy(out.data() + out.size() - sizeof value, &value, sizeof value);
}

inline void put_varint(Bytes& out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7U) out.push_back(static_cast<std::uint8_t>(value | 0x80U));
  out.push_back(static_cast<std::uint8_t>(value));
}

inline void put_sized(Bytes& out, ByteView bytes) {
  put_varint(out, bytes.size());
  put_bytes(out, bytes);
}

/// Reads from the front of a span, and throws `corrupt` instead of passing its end.
class ByteReader {
 public:
  /// `what` names the bytes in errors, and must outlive the reader.
  ByteReader(ByteView bytes, std::string_view what) : rest_(bytes), what_(what) {}

  [[nodiscard]] std::size_t remaining() const { return rest_.size(); }

  ByteView take(std::uint64_t count) {
    if (count > rest_.size()) fail("ends too early");
    const ByteView part = rest_.first(count);
    rest_ = rest_.subspan(count);
    return part;
  }

  ByteView rest() { return take(rest_.size()); }
  ByteView sized() { return take(varint()); }

  template <class T>
  T fixed() {
    T value;
    std::memcpy(&value, take(sizeof value).data(), sizeof value);
    return value;
  }

  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const auto byte = fixed<std::uint8_t>();
      if (shift == 63 && byte > 1) break;
      value |= std::uint64_t{byte & 0x7FU} << shift;
      if (byte < 0x80) return value;
    }
    fail("has a number of more than 64 bits");
  }

  std::uint64_t varint(std::uint64_t largest, std::string_view field) {
    const std::uint64_t value = varint();
    if (value > largest) {
      fail("has " + std::string(field) + " " + std::to_string(value) + ", above " + std::to_string(largest));
    }
    return value;
  }

  void expect_end() const {
    if (!rest_.empty()) fail("has bytes left over");
  }

  [[noreturn]] void fail(const std::string& problem) const {
    throw Error(ErrorKind::corrupt, std::string(what_) + " " + problem);
  }

 private:
  ByteView rest_;
  std::string_view what_;
};

/// CRC-32C of `bytes`, going on from the checksum `previous` of what came before them.
[[nodiscard]] std::uint32_t crc32c(ByteView bytes, std::uint32_t previous = 0);

}  // namespace lem
