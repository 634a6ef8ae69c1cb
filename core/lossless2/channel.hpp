#pragma once

#include "core/entropy/bit_string.hpp"
#include "core/joint/forecast.hpp"
#include "core/joint/specials.hpp"
#include "core/joint/wiring.hpp"
#include "core/lossless2/cells.hpp"
#include "core/lossless2/grid.hpp"

// The `lossless` profile of codec version 2: what the encoder and the decoder share.
namespace lem::lossless2 {

/// One piece of one channel, as it is sent.
struct Piece {
  std::size_t count = 0;
  joint::Specials specials;
  lossless::LatticeId lattice = lossless::LatticeId::decimals(0);
  Grid grid;
  int cells = Cells::none;  ///< their power; cells and a grid exclude each other
  joint::Lean lean;
  std::optional<joint::Weights> weights;
  bool constant = false;      ///< all values are the first
  std::uint64_t repeats = 0;  ///< a bit for each value that is the one before again, as a concentrator fills holes
  int size_class = 0;
  bool peaked = false;
  std::uint64_t jump_limit = 0;                 ///< a zigzagged error above this is a jump; set by the piece before
  std::array<std::int64_t, max_piece> errors;   ///< in cells, or points of the grid, or else points of the lattice
  bool off_grid = false;                        ///< some of `offsets` are not 0
  std::array<std::int64_t, max_piece> offsets;  ///< from the grid's point or the cell's first, in points of the lattice
  std::array<std::uint8_t, max_piece> widths;   ///< under cells, the bits of each offset; only an encoder fills them in

  /// How many values have an error and an offset: those that are neither special nor repeats.
  [[nodiscard]] std::size_t predicted() const { return count - std::popcount(specials.places | repeats); }
};

/// A channel's state, which is the same on both sides.
class Channel {
 public:
  /// `index` is the channel's place in its group.
  Channel(std::size_t index, bool is_angle, joint::Wiring wiring);

  /// A piece that changes nothing.
  void begin(Piece& piece, std::size_t count) const;
  /// Codes `piece`, and takes on its changes. Without `bits`, everything goes through the range coder.
  template <class Direction, class Bits>
  void code(Direction& io, Bits* bits, Piece& piece);
  /// Writes the values of a piece that has been read. The points within cells are read on the way.
  void render(const Piece& piece, BitReader* bits, double* values);

  /// Runs through a piece, and writes its values. For each that is predicted it calls
  /// `Outcome pick(index, index among the errors, prediction, predicted step, drift)`.
  template <class Pick>
  void predict(const Piece& piece, const joint::Inputs& inputs, double* values, Pick pick);
  void hold(double value, std::size_t count);
  [[nodiscard]] joint::Inputs inputs(const Piece& piece, bool all) const;
  /// After all members have had a piece.
  void advance(std::size_t count) { steps_.advance(count); }

  [[nodiscard]] const joint::Weights& weights() const { return weights_; }
  [[nodiscard]] const joint::Steps& steps() const { return steps_; }
  [[nodiscard]] double last() const { return last_; }

  template <class Archive>
  void visit(Archive& archive);

 private:
  static constexpr int most_jumps = 2;

  enum Change { specials, lattice, grid, cells, lean, new_weights, changes };

  template <class Direction>
  void code_changes(Direction& io, Piece& piece);
  /// The members of a group lie in one array.
  [[nodiscard]] const Channel& earlier(int back) const { return *(this - back); }
  [[nodiscard]] double turned(double step) const {
    return is_angle_ && std::abs(step) > 180 ? step - 360 * round_even(step * (1.0 / 360)) : step;
  }

  joint::Limits<int> leaders_;
  bool is_angle_;
  int hint_;

  lossless::LatticeId lattice_ = lossless::LatticeId::decimals(0);
  Grid grid_;
  int cells_ = Cells::none;
  joint::Lean lean_;
  joint::Weights weights_;
  int size_class_ = 16;
  double last_ = 0;
  int jumps_ = 0;  ///< in a row
  joint::Steps steps_;
  std::array<double, max_piece> whole_steps_{};  ///< of the values themselves, in the present piece

  BitModel changed_;
  std::array<BitModel, changes> change_;
  std::array<BitModel, 2> constant_;  ///< by whether the piece before was
  bool was_constant_ = false;
  BitModel moved_;
  NumberModel move_;
  BitModel has_repeats_;
  std::array<BitModel, 2> repeat_;  ///< by whether the value before was one
  BitModel peaked_;
  BitModel off_grid_;
  float class_change_size_ = 2;
  float offset_size_ = 0.5;
  joint::SpecialsCoder specials_;
};

/// What `predict` learns of a value.
struct Outcome {
  double value = 0;
  bool jump = false;  ///< so far from its prediction that the step to it says nothing about the next ones
};

template <class Pick>
void Channel::predict(const Piece& piece, const joint::Inputs& inputs, double* values, Pick pick) {
  const double factor = piece.lean.factor();
  const double* led = earlier(piece.lean.leader).whole_steps_.data();
  const std::uint64_t skipped = piece.specials.places | piece.repeats;
  std::size_t coded = 0;
  double last = last_;
  const auto step = [&](std::size_t i, double predicted, double drift) {
    const double shared = factor == 0 ? 0 : factor * led[i];
    if ((skipped >> i & 1U) != 0) [[unlikely]] {
      values[i] = last;
      whole_steps_[i] = 0;
      return piece.specials.has(i) ? 0 : -shared;
    }
    const Outcome outcome = pick(i, coded++, (last + shared) + predicted, predicted, drift);
    const double whole = turned(outcome.value - last);
    whole_steps_[i] = whole;
    values[i] = last = outcome.value;
    // A spike is two jumps. More in a row mean that the prediction is at fault, and must learn the real steps.
    jumps_ = outcome.jump ? std::min(jumps_ + 1, most_jumps + 1) : 0;
    if (outcome.jump && jumps_ <= most_jumps) [[unlikely]]
      return drift;
    return whole - shared;
  };
  joint::forecast(piece.weights ? *piece.weights : weights_, inputs, steps_, piece.count, step);
  last_ = std::isfinite(last) ? last : 0;
}

/// The lattice point that `error` and `offset` lead to from `prediction`.
template <class Lattice>
[[nodiscard]] double value_at(Lattice lattice, const Grid& grid, double prediction, std::int64_t error,
                              std::int64_t offset) {
  if (!grid.in_use()) return lattice.value(wrapping_add(lattice.index(prediction), error));
  return lattice.value(wrapping_add(lattice.index(grid.value(wrapping_add(grid.index(prediction), error))), offset));
}

}  // namespace lem::lossless2
