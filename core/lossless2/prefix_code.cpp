#include "core/lossless2/prefix_code.hpp"

#include <array>

namespace lem::lossless2 {
namespace {

constexpr unsigned escape = 31;
constexpr unsigned longest = 11;

/// A canonical Huffman code for the top bits of a zigzagged error.
struct Code {
  constexpr explicit Code(const std::array<std::uint8_t, escape + 1>& of_symbols) : lengths(of_symbols) {
    unsigned next = 0;
    for (unsigned length = 1; length <= longest; ++length) {
      for (unsigned symbol = 0; symbol <= escape; ++symbol) {
        if (lengths[symbol] != length) continue;
        for (unsigned bit = 0; bit < length; ++bit)
          words[symbol] = static_cast<std::uint16_t>(words[symbol] | (next >> (longest - 1 - bit) & 1U) << bit);
        next += 1U << (longest - length);
        for (unsigned seen = words[symbol]; seen < found.size(); seen += 1U << length)
          found[seen] = {static_cast<std::uint8_t>(symbol), lengths[symbol]};
      }
    }
  }

  std::array<std::uint8_t, escape + 1> lengths;
  std::array<std::uint16_t, escape + 1> words{};                   ///< first bit lowest
  std::array<std::array<std::uint8_t, 2>, 1U << longest> found{};  ///< the symbol and its length, by the next bits
};

/// For a bell whose symbols have a mean of 4 and of 5.7, and then for a peak with long tails and the same means.
constexpr std::array codes{
    Code({3, 3,  3,  3,  3,  3,  4,  4,  5,  5,  6,  6,  7,  7,  8,  9,
          9, 10, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11}),
    Code({3, 3, 3, 3, 4, 4, 4, 4, 4, 5, 5, 5, 6, 6, 6, 6, 7, 7, 8, 9, 9, 9, 10, 10, 11, 11, 11, 11, 11, 11, 11, 11}),
    Code({2, 2, 3, 4, 4, 4, 5, 5, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 9, 9, 9, 9, 9, 10, 10, 10, 10, 11, 11, 11, 11, 5}),
    Code({2, 3, 3, 4, 4, 4, 4, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 9, 9, 9, 9, 9, 9, 9, 10, 10, 5})};

unsigned low_bits(int size_class) {
  return static_cast<unsigned>(size_class - first_prefix_class) / 2;
}

std::uint64_t lowest(std::uint64_t value, unsigned count) {
  return value & ((std::uint64_t{1} << count) - 1);
}

}  // namespace

// After an escape comes the whole zigzagged error: its length less 1 in six bits, then its lower bits.
void put_prefixed(BitWriter& out, int size_class, bool peaked, std::span<const std::int64_t> errors) {
  const Code& code = codes[size_class % 2 + (peaked ? 2 : 0)];
  const unsigned low = low_bits(size_class);
  for (const std::int64_t error : errors) {
    const std::uint64_t folded = zigzag(error);
    const auto symbol = static_cast<unsigned>(std::min<std::uint64_t>(folded >> low, escape));
    const unsigned length = code.lengths[symbol];
    if (symbol != escape && length + low <= max_bits_at_once) [[likely]] {
      out.put(code.words[symbol] | lowest(folded, low) << length, length + low);
      continue;
    }
    out.put(code.words[symbol], length);
    if (symbol != escape) {
      out.put(lowest(folded, low), low);
      continue;
    }
    const auto rest = static_cast<unsigned>(std::bit_width(folded)) - 1;
    out.put(rest, 6);
    out.put_long(folded, rest);
  }
}

void get_prefixed(BitReader& in, int size_class, bool peaked, std::span<std::int64_t> errors) {
  const Code& code = codes[size_class % 2 + (peaked ? 2 : 0)];
  const unsigned low = low_bits(size_class);
  BitReader bits = in;  // a copy, which the compiler can keep in registers
  for (std::int64_t& error : errors) {
    const std::uint64_t next = bits.peek();
    const auto [symbol, length] = code.found[lowest(next, longest)];
    if (symbol != escape && length + low <= max_bits_at_once) [[likely]] {
      error = unzigzag(std::uint64_t{symbol} << low | lowest(next >> length, low));
      bits.skip(length + low);
      continue;
    }
    bits.skip(length);
    if (symbol != escape) {
      error = unzigzag(std::uint64_t{symbol} << low | bits.get(low));
      continue;
    }
    const auto rest = static_cast<unsigned>(bits.get(6));
    error = unzigzag(std::uint64_t{1} << rest | bits.get_long(rest));
  }
  in = bits;
}

}  // namespace lem::lossless2
