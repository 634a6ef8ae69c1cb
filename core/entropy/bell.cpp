#include "core/entropy/bell.hpp"

namespace lem {
namespace {

constexpr int largest_size = 15;

/// Student's distribution with 7 degrees of freedom: near enough to a normal one, and forgiving of a wrong guess.
constexpr double weight(int value, double spread) {
  const double base = spread / (spread + value * value);
  return (base * base) * (base * base);
}

constexpr double total_weight(double spread, bool times_size) {
  double total = times_size ? 0 : 1;
  for (int value = 1; value <= largest_size; ++value) total += 2 * weight(value, spread) * (times_size ? value : 1);
  return total;
}

constexpr double spread_for(double size) {
  double low = 0;
  double high = 256;
  for (int round = 0; round < 24; ++round) {
    const double middle = (low + high) / 2;
    (total_weight(middle, true) < size * total_weight(middle, false) ? low : high) = middle;
  }
  return high;
}

}  // namespace

constexpr std::array<Bell::Table, Bell::classes> Bell::make_tables() {
  constexpr unsigned least_count = 2;
  constexpr unsigned escape_count = 32;
  constexpr double shared = probability_one - escape * least_count - escape_count;
  std::array<Table, classes> made{};
  for (int index = 0; index < classes; ++index) {
    const double spread = spread_for((1.125 + 0.25 * (index % 4)) * (1 << (index / 4)) * least_size);
    const double total = total_weight(spread, false);
    // Zero, which comes first, takes what rounding leaves over.
    Table& table = made[index];
    table[escape + 1] = probability_one;
    table[escape] = probability_one - escape_count;
    for (int symbol = escape - 1; symbol > 0; --symbol) {
      const auto count = least_count + static_cast<unsigned>(shared * weight((symbol + 1) / 2, spread) / total);
      table[symbol] = static_cast<std::uint16_t>(table[symbol + 1] - count);
    }
  }
  return made;
}

constinit const std::array<Bell::Table, Bell::classes> Bell::tables = make_tables();

// The excess plus 16 goes as its length less 5, in unary groups of three bits, and then its lower bits.
void Bell::put_excess(RangeEncoder& coder, std::uint64_t excess) {
  const auto length = static_cast<unsigned>(std::bit_width(excess + 16));
  unsigned left = length - 5;
  for (; left >= 7; left -= 7) coder.put_bits(7, 3);
  coder.put_bits(left, 3);
  coder.put_bits(excess + 16, length - 1);
}

std::uint64_t Bell::get_excess(RangeDecoder& coder) {
  unsigned length = 5;
  for (unsigned group = 7; group == 7;) {
    group = static_cast<unsigned>(coder.get_bits(3));
    length += group;
    if (length > 64) throw Error(ErrorKind::corrupt, "a frame has a number of more than 64 bits");
  }
  return (std::uint64_t{1} << (length - 1) | coder.get_bits(length - 1)) - 16;
}

}  // namespace lem
