#pragma once

#include "core/guarded2/channel.hpp"
#include "core/guarded2/original.hpp"

namespace lem::guarded2 {

/// Makes the smooth series that an encoder aims at: the original less the leader's signal, unwrapped, and with its
/// jumps taken out.
class OwnPart {
 public:
  /// Sets the piece's jumps. `leader_error` is the leader's original less its signal. False if the values are out of
  /// the scale's reach.
  [[nodiscard]] bool make(const Channel& channel, const Original& original, const Wave& leader_error, Piece& piece);
  /// After a piece that was drawn or predicted: `error` is the original less the signal.
  void note_error(const Channel& channel, std::size_t count, Wave& error);
  /// After an exact piece.
  void lose_track() { on_track_ = false; }

  /// At the full length of a piece.
  [[nodiscard]] const Wave& values() const { return values_; }
  /// For an aimless value, which `values` holds still: how far from there it really is.
  [[nodiscard]] double stray(std::size_t index) const { return strays_[index]; }
  /// The steps of the original less the leader's original, which no coding error has touched.
  [[nodiscard]] const Wave& true_steps() const { return steps_; }

 private:
  void find_jumps(const Original& original, Units units, Piece& piece);

  Wave values_{};
  Wave strays_{};
  Wave steps_{};
  bool on_track_ = false;
  double last_error_ = 0;  ///< the last value that `steps_` lead to, less the channel's
  double last_step_ = 0;
  double roughness_ = 0;  ///< the usual change from one step to the next, in units of the scale
};

}  // namespace lem::guarded2
