#pragma once

#include "core/guarded2/channel.hpp"
#include "core/guarded2/matcher.hpp"

namespace lem::guarded2 {

/// Finds the entry, the size and the shares of other members' noise that stand in for a piece's noise. Only encoders
/// have one.
class NoiseChooser {
 public:
  /// How much of another member's noise this one has too, by least squares over the last few dozen pieces.
  class Share {
   public:
    /// The knob that is right by now, given the coefficients of both.
    [[nodiscard]] int fit(const Basis& basis, const Wave& own, const Wave& other, double factor, int current);

   private:
    double both_ = 0;
    double other_ = 0;
    double pieces_ = 0;
  };

  /// `noise` has the coefficients of the channel's own noise. `error` is what the signal leaves of the original, and
  /// `allowed` how much of that may remain. Leaves the choice drawn in `channel`.
  void choose(Channel& channel, const Matcher& matcher, const Wave& noise, const Wave& error, const Wave& allowed,
              Piece& piece);

  /// Compares the texture of a drawn piece with its original's, and trims the size of later hits to suit.
  void compare(const Wave& original, const Wave& decoded, const Piece& piece);
  /// Of the noise, in units of the scale.
  [[nodiscard]] double size() const { return size_; }

  Share leader_share;
  Share hint_share;

 private:
  double size_ = 0;  ///< a running mean, in units of the scale
  double pieces_ = 0;
  double roughness_ = 0;  ///< likewise, of the mean jump over the size
  double trim_ = 1;
  double since_change_ = 0;  ///< pieces since it last looked for variety
  std::size_t turn_ = 0;     ///< where the next search of the whole dictionary starts
};

}  // namespace lem::guarded2
