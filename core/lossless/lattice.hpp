#pragma once

#include <cmath>
#include <limits>
#include <numbers>
#include <optional>
#include <span>

#include "core/base/arithmetic.hpp"

// A lattice numbers a subset of the doubles in order. A block that lies on a coarse one needs fewer bits. `index` gives
// a point near any double, and `value` a double for any index.
namespace lem::lossless {

template <class Float, class Integer>
struct FloatLattice {
  /// Makes sign-and-magnitude bits rise with the value. It is its own inverse.
  static Integer ordered(Integer bits) { return bits < 0 ? bits ^ std::numeric_limits<Integer>::max() : bits; }

  [[nodiscard]] std::int64_t index(double value) const {
    return std::abs(value) <= std::numeric_limits<Float>::max()
               ? ordered(std::bit_cast<Integer>(static_cast<Float>(value)))
               : 0;
  }
  [[nodiscard]] double value(std::int64_t index) const {
    return std::bit_cast<Float>(ordered(static_cast<Integer>(index)));
  }
};

using Doubles = FloatLattice<double, std::int64_t>;
using Floats = FloatLattice<float, std::int32_t>;

/// Float32 radians in degrees, as C37.118's angles become.
struct FloatRadians {
  [[nodiscard]] std::int64_t index(double value) const { return Floats{}.index(value * (std::numbers::pi / 180)); }
  [[nodiscard]] double value(std::int64_t index) const { return Floats{}.value(index) * (180 / std::numbers::pi); }
};

/// Numbers with a fixed count of decimals, and so integers too.
struct Decimals {
  double power;

  [[nodiscard]] std::int64_t index(double value) const { return to_integer(value * power); }
  [[nodiscard]] double value(std::int64_t index) const { return static_cast<double>(index) / power; }
};

/// Float32 values that were printed with a fixed count of decimals.
struct PrintedFloats {
  double power;

  [[nodiscard]] std::int64_t index(double value) const { return Floats{}.index(value); }
  [[nodiscard]] double value(std::int64_t index) const { return round_even(Floats{}.value(index) * power) / power; }
};

/// Names a lattice in a frame.
class LatticeId {
 public:
  static constexpr unsigned max_decimals = 14;
  static constexpr unsigned bits = 6;

  static LatticeId doubles() { return LatticeId(0); }
  static LatticeId floats() { return LatticeId(1); }
  static LatticeId float_radians() { return LatticeId(2); }
  static LatticeId decimals(unsigned count) { return LatticeId(first_decimals + count); }
  static LatticeId printed_floats(unsigned count) { return LatticeId(first_printed + count); }
  /// Throws for a number that names none.
  static LatticeId from_number(std::uint64_t number);

  [[nodiscard]] unsigned number() const { return number_; }
  bool operator==(const LatticeId&) const = default;

  template <class Action>
  auto visit(Action action) const {
    if (number_ >= first_printed) return action(PrintedFloats{powers_of_ten[number_ - first_printed]});
    if (number_ >= first_decimals) return action(Decimals{powers_of_ten[number_ - first_decimals]});
    return number_ == 2 ? action(FloatRadians{}) : number_ == 1 ? action(Floats{}) : action(Doubles{});
  }

  /// Whether every one of the finite `values` is a point of the lattice.
  [[nodiscard]] bool holds(std::span<const double> values) const;
  /// The distance between points near `value`.
  [[nodiscard]] double spacing(double value) const;

 private:
  static constexpr unsigned first_decimals = 3;
  static constexpr unsigned first_printed = first_decimals + max_decimals + 1;

  explicit LatticeId(unsigned number) : number_(number) {}

  unsigned number_;
};

/// The coarsest lattice that holds the finite `values`.
[[nodiscard]] LatticeId coarsest_lattice(std::span<const double> values);

/// Whether the values lie on a lattice so coarse that exact coding is cheaper than rounding them to `step`.
[[nodiscard]] bool coarser_than(double step, std::span<const double> values);

}  // namespace lem::lossless
