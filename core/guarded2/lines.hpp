#pragma once

#include <vector>

#include "core/guarded2/piece.hpp"

namespace lem::guarded2 {

/// The cosine and the negated sine of one frequency over a piece, as two rows for `vector::combine`.
class Tone {
 public:
  Tone() = default;
  Tone(int frequency, const Basis& basis) : frequency_(frequency), stride_(basis.stride()), rows_(2 * stride_) {
    const Point step = turned(1);
    Point at{1, 0};
    for (std::size_t i = 0; i < basis.size(); ++i, at = at.times(step)) {
      rows_[i] = at.re;
      rows_[stride_ + i] = -at.im;
    }
    size_ = basis.size();
    whole_turn_ = turned(size_);
  }

  [[nodiscard]] int frequency() const { return frequency_; }
  /// How far the phase moves in `rows`.
  [[nodiscard]] Point turn(std::size_t rows) const { return rows == size_ ? whole_turn_ : turned(rows); }
  /// `amplitude` has the phase of the piece's first row.
  void add(Point amplitude, Wave& values) const {
    vector::combine(rows_.data(), stride_, std::array{amplitude.re, amplitude.im}, values.data());
  }

 private:
  [[nodiscard]] Point turned(std::size_t rows) const {
    return on_circle(static_cast<double>(frequency_) * static_cast<double>(rows) / Tuning::per_turn);
  }

  int frequency_ = 0;
  std::size_t stride_ = 0;
  std::size_t size_ = 0;
  std::vector<double> rows_;
  Point whole_turn_;
};

/// A channel's oscillations that are too fast for its swing. Each turns by itself, and a piece sends only corrections.
class Lines {
 public:
  /// Follows a piece's tunings. A line that is retuned keeps its amplitude.
  void tune(const Tunings& tunings, const Basis& basis) {
    in_use_ = 0;
    for (std::size_t slot = 0; slot < max_lines; ++slot) {
      const int frequency = tunings[slot].frequency;
      if (frequency != tones_[slot].frequency()) tones_[slot] = frequency == 0 ? Tone() : Tone(frequency, basis);
      if (frequency != 0) in_use_ = slot + 1;
    }
  }

  [[nodiscard]] const Tone& tone(std::size_t slot) const { return tones_[slot]; }
  [[nodiscard]] Point amplitude(std::size_t slot) const { return amplitudes_[slot]; }

  void add(const Piece& piece, Units units, Wave& values) const {
    for (std::size_t slot = 0; slot < in_use_; ++slot) {
      if (tones_[slot].frequency() != 0) tones_[slot].add(nudged(slot, piece, units), values);
    }
  }

  /// Lines turn on through pieces that are not drawn. One that has ended loses its amplitude.
  void advance(const Piece& piece, Units units) {
    for (std::size_t slot = 0; slot < max_lines; ++slot) {
      if (tones_[slot].frequency() == 0) {
        amplitudes_[slot] = {};
        continue;
      }
      const Point amplitude = piece.mode == Mode::drawn ? nudged(slot, piece, units) : amplitudes_[slot];
      amplitudes_[slot] = amplitude.times(tones_[slot].turn(piece.count));
    }
  }

  template <class Archive>
  void visit(Archive& archive) {
    for (std::size_t slot = 0; slot < in_use_; ++slot) archive(amplitudes_[slot].re, amplitudes_[slot].im);
  }

 private:
  [[nodiscard]] Point nudged(std::size_t slot, const Piece& piece, Units units) const {
    const double step = units.half_octaves(piece.tunings[slot].step);
    return {amplitudes_[slot].re + static_cast<double>(piece.nudges[slot][0]) * step,
            amplitudes_[slot].im + static_cast<double>(piece.nudges[slot][1]) * step};
  }

  std::array<Tone, max_lines> tones_;
  std::array<Point, max_lines> amplitudes_{};
  std::size_t in_use_ = 0;  ///< past the last slot that is
};

}  // namespace lem::guarded2
