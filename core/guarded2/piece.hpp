#pragma once

#include "core/guarded/scale.hpp"
#include "core/guarded2/basis.hpp"
#include "core/joint/forecast.hpp"
#include "core/joint/specials.hpp"
#include "core/joint/wiring.hpp"

namespace lem::guarded2 {

using guarded::Scale;

/// What a piece may set for itself and for those after it. Steps and sizes are rungs of a ladder, relative to the
/// scale.
struct Knobs {
  int scale = 0;     ///< eighths of an octave from an absolute bound, or from 1
  int swing = -4;    ///< the step of the swing's coefficients, in half octaves
  int detail = -2;   ///< the step of the other coefficients, in half octaves
  int noise = -16;   ///< the root mean square of a hit, in quarter octaves
  int fineness = 0;  ///< the step of a predicted piece is this many sixteenths less than twice the scale
  int unheld = 0;    ///< 1 if values may leave the window, or without a range be negative
  int window = 0;    ///< 1 if values wrap into the range's other form: 0 to 360 for -180 to 180
  int leader = 0;
  int gain = 0;
  int leader_share = 0;  ///< eighths of the leader's noise, times the gain, that this channel has too
  int hint_share = 0;    ///< eighths of the hint's own noise, from its scale to this one

  [[nodiscard]] joint::Lean lean() const { return {leader, gain}; }
};

/// A number for a few places of a piece, none of them 0.
struct Sparse {
  std::uint64_t places = 0;
  std::array<std::int64_t, max_piece> values;

  [[nodiscard]] bool has(std::size_t index) const { return (places >> index & 1U) != 0; }
  void add(std::size_t index, std::int64_t value) {
    if (value == 0) return;
    places |= std::uint64_t{1} << index;
    values[index] = value;
  }
  /// Calls `action(index, value)` from the first place to the last.
  template <class Action>
  void for_each(Action action) const {
    for (std::uint64_t left = places; left != 0; left &= left - 1) {
      const auto index = static_cast<std::size_t>(std::countr_zero(left));
      action(index, values[index]);
    }
  }
};

inline constexpr std::size_t max_lines = 8;

/// How a spectral line is set.
struct Tuning {
  static constexpr int per_turn = 1 << 18;

  int frequency = 0;  ///< in 1/`per_turn` of a turn a row; 0 for a slot that is not in use
  int step = -10;     ///< of changes to its amplitude, in half octaves

  bool operator==(const Tuning&) const = default;
};

using Tunings = std::array<Tuning, max_lines>;
using Nudge = std::array<std::int64_t, 2>;

enum class Mode {
  drawn,      ///< as swing, lines, detail and noise
  predicted,  ///< value by value
  exact,      ///< as in `lossless`; of the rest of the piece, only a leader of 0 counts
};

enum class Noise {
  favourite,  ///< a hit on one of the channel's own few entries
  far,        ///< a hit on any entry
  fresh,      ///< a new entry
  borrowed,   ///< only the shares of other members' noise
  none,
};

/// One piece of one channel, as it is sent.
struct Piece {
  std::size_t count = 0;  ///< a short piece is drawn at the full length, and cut
  Mode mode = Mode::drawn;
  Knobs knobs;
  Tunings tunings;
  joint::Specials specials;
  Sparse jumps;  ///< in quarters of the scale, from that place on
  Sparse turns;  ///< whole turns of the range, from that place on

  std::array<std::int64_t, max_band> swing{};
  std::array<Nudge, max_lines> nudges{};
  std::size_t detail_end = 0;  ///< past the last coefficient that is sent; 0 for none
  Noise noise = Noise::none;
  std::size_t entry = 0;  ///< favourites to pass over, or a far entry's slot
  bool adopted = false;   ///< a far or fresh entry becomes a favourite
  int boost = 0;          ///< quarter octaves added to the noise's size, for this piece only
  Sparse patches;         ///< in one and a half times the scale

  std::optional<joint::Weights> weights;
  /// The detail's coefficients, or a predicted piece's errors.
  std::array<std::int64_t, max_piece> numbers;
  /// A fresh entry's coefficients.
  std::array<std::int8_t, max_piece> shape;
};

/// The sizes that follow from a piece's knobs, in the channel's unit.
struct Units {
  double scale;

  [[nodiscard]] double half_octaves(int rung) const { return scale * Scale::rung_size(4 * rung); }
  [[nodiscard]] double noise(int rung) const { return scale * Scale::rung_size(2 * rung); }
  [[nodiscard]] double predicted_step(int fineness) const { return Scale::tolerance(scale) * (16 - fineness) / 8; }
  [[nodiscard]] double jump() const { return scale / 4; }
  [[nodiscard]] double patch() const { return scale * 1.5; }
};

inline constexpr joint::Limits<int> half_octaves{-24, 24, "step"};
inline constexpr joint::Limits<int> noise_sizes{-48, 8, "size of noise"};
inline constexpr joint::Limits<int> shares{-32, 32, "share of noise"};
inline constexpr joint::Limits<int> frequencies{0, Tuning::per_turn / 2, "frequency"};

}  // namespace lem::guarded2
