#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "core/base/bytes.hpp"
#include "core/entropy/range_coder.hpp"

// Adaptive models. Each learns fast at first and then settles. `save` and `restore` carry one through a snapshot.
namespace lem {

class BitModel {
 public:
  BitModel() = default;
  /// One that starts out expecting a 1 once in `one_in` bits, and as if it had seen a few.
  explicit BitModel(unsigned one_in) : zero_(probability_one - probability_one / one_in), seen_(6) {}

  void put(RangeEncoder& coder, bool bit) {
    coder.put(bit ? zero_ : 0, bit ? probability_one - zero_ : zero_, probability_bits);
    learn(bit);
  }

  bool get(RangeDecoder& coder) {
    const bool bit = coder.get_bit(zero_);
    learn(bit);
    return bit;
  }

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  static constexpr unsigned settled = 62;

  void learn(bool bit) {
    const auto shift = static_cast<unsigned>(std::bit_width(seen_ + 2U)) - 1;
    zero_ = bit ? zero_ - (zero_ >> shift) : zero_ + ((probability_one - zero_) >> shift);
    seen_ += seen_ < settled ? 1 : 0;
  }

  std::uint32_t zero_ = probability_one / 2;
  std::uint32_t seen_ = 0;
};

/// A symbol from 0 to 15. At first, smaller symbols are the likelier.
class SymbolModel {
 public:
  static constexpr unsigned symbols = 16;

  void put(RangeEncoder& coder, unsigned symbol) {
    coder.put(first(symbol), first(symbol + 1) - first(symbol), probability_bits);
    learn(symbol);
  }

  unsigned get(RangeDecoder& coder) {
    const auto position = static_cast<std::int16_t>(coder.peek(probability_bits));
    const Lanes passed = (load(0) + lower <= position) + (load(8) + upper <= position);
    const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(-passed);
    const auto symbol = static_cast<unsigned>(((words[0] + words[1]) * 0x0001000100010001U) >> 48U) - 1;
    coder.take(first(symbol), first(symbol + 1) - first(symbol));
    learn(symbol);
    return symbol;
  }

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  // Eight lanes are what every x86-64 and AArch64 processor has, so this needs no dispatch.
  using Lanes = std::int16_t __attribute__((vector_size(16)));
  static constexpr Lanes lower{0, 1, 2, 3, 4, 5, 6, 7};
  static constexpr Lanes upper{8, 9, 10, 11, 12, 13, 14, 15};
  /// Each symbol owns one count for good, so that none becomes impossible. The rest is shared out by learning.
  static constexpr std::int16_t shared = probability_one - symbols;
  static constexpr unsigned settled = 252;

  [[nodiscard]] std::uint32_t first(unsigned symbol) const {
    return static_cast<std::uint32_t>(below_[symbol]) + symbol;
  }

  [[nodiscard]] Lanes load(std::size_t at) const {
    Lanes lanes;
    std::memcpy(&lanes, &below_[at], sizeof lanes);
    return lanes;
  }

  void learn_half(std::size_t at, Lanes index, std::int16_t symbol, int shift) {
    Lanes lanes = load(at);
    lanes += (((index > symbol) & shared) - lanes) >> shift;
    std::memcpy(&below_[at], &lanes, sizeof lanes);
  }

  void learn(unsigned symbol) {
    const int shift = static_cast<int>(std::bit_width(seen_ + 4U)) - 1;
    learn_half(0, lower, static_cast<std::int16_t>(symbol), shift);
    learn_half(8, upper, static_cast<std::int16_t>(symbol), shift);
    seen_ = static_cast<std::uint16_t>(seen_ + (seen_ < settled ? 1 : 0));
  }

  /// below_[s] is the shared count of all symbols under s.
  std::array<std::int16_t, symbols + 1> below_{0,     7000,  12500, 16800, 20200, 22900, 25000, 26700, 28000,
                                               29100, 29900, 30600, 31200, 31600, 32000, 32300, shared};
  std::uint16_t seen_ = 0;
};

/// Any 64-bit number, cheap when numbers of its size are common: a modelled bit length, then plain bits.
class NumberModel {
 public:
  void put(RangeEncoder& coder, std::uint64_t value) {
    if (value < direct) {
      size_.put(coder, static_cast<unsigned>(value));
      return;
    }
    const auto length = static_cast<unsigned>(std::bit_width(value - bias));
    size_.put(coder, std::min(length + bias, escape));
    if (length + bias >= escape) coder.put_bits(length - 1, 6);
    coder.put_bits(value - bias, length - 1);
  }

  std::uint64_t get(RangeDecoder& coder) {
    const unsigned symbol = size_.get(coder);
    if (symbol < direct) return symbol;
    const unsigned length = symbol == escape ? static_cast<unsigned>(coder.get_bits(6)) + 1 : symbol - bias;
    return (std::uint64_t{1} << (length - 1) | coder.get_bits(length - 1)) + bias;
  }

  void put_signed(RangeEncoder& coder, std::int64_t value) { put(coder, zigzag(value)); }
  std::int64_t get_signed(RangeDecoder& coder) { return unzigzag(get(coder)); }

  void save(Bytes& out) const { size_.save(out); }
  void restore(ByteReader& in) { size_.restore(in); }

 private:
  // Symbols 0 to 4 are themselves, 5 to 14 are bit lengths 2 to 11 of the value less 3, and 15 is followed by the
  // length.
  static constexpr unsigned direct = 5;
  static constexpr unsigned bias = 3;
  static constexpr unsigned escape = SymbolModel::symbols - 1;

  SymbolModel size_;
};

/// Calls `action` on each of `parts`, and on each element of those that are arrays.
template <class Action, class... Parts>
void for_each_part(Action action, Parts&... parts) {
  const auto visit = [&](auto& part) {
    if constexpr (requires { part.begin(); }) {
      for (auto& element : part) action(element);
    } else {
      action(part);
    }
  };
  (visit(parts), ...);
}

template <class... Parts>
void save_all(Bytes& out, const Parts&... parts) {
  for_each_part([&](const auto& part) { part.save(out); }, parts...);
}

template <class... Parts>
void restore_all(ByteReader& in, Parts&... parts) {
  for_each_part([&](auto& part) { part.restore(in); }, parts...);
}

}  // namespace lem
