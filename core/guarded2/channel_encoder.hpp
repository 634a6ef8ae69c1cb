#pragma once

#include "core/guarded2/detail_chooser.hpp"
#include "core/guarded2/line_tracker.hpp"
#include "core/guarded2/noise_chooser.hpp"
#include "core/guarded2/own_part.hpp"
#include "core/joint/weight_fitter.hpp"
#include "core/lossless2/channel_encoder.hpp"

namespace lem::guarded2 {

/// Decides how to send one channel's pieces. The encoders of a group's members lie in one array, as the channels do.
class ChannelEncoder {
 public:
  ChannelEncoder(Channel& channel, double rate) : channel_(&channel), spectrum_(rate) {}

  /// Forgets what was learned at another rate or for another basis.
  void restart(double rate);
  /// Completes `piece`, which has its specials and its lean, and leaves it rendered in the channel within every bound.
  /// False if only an exact piece will do.
  [[nodiscard]] bool plan(const Original& original, const Matcher& matcher, Piece& piece);
  void put_exact(RangeEncoder& coder, std::span<const double> values);

 private:
  [[nodiscard]] ChannelEncoder& earlier(int back) { return *(this - back); }
  [[nodiscard]] bool choose_scale(const Original& original, Knobs& knobs) const;
  void choose_limits(const Original& original, Knobs& knobs);
  void choose_swing_step(Knobs& knobs);
  void choose_mode(const Original& original, const Matcher& matcher, Piece& piece);
  /// Returns the mean square of what the lines leave above the band, in units of the scale.
  double plan_signal(Piece& piece);
  void plan_drawn(const Original& original, const Matcher& matcher, Piece& piece);
  void plan_predicted(const Original& original, Piece& piece);
  [[nodiscard]] int fineness(const Knobs& knobs) const;
  /// Sets the piece's turns, and checks the very values that a decoder will give.
  [[nodiscard]] bool verify(const Original& original, Piece& piece, Wave& values) const;

  Channel* channel_;
  OwnPart own_;
  Spectrum spectrum_;
  LineTracker tracker_;
  DetailChooser details_;
  NoiseChooser noises_;
  std::unique_ptr<joint::WeightFitter> fitter_;
  std::unique_ptr<lossless2::ChannelEncoder> exact_;
  bool was_negative_ = false;
  double wanted_step_ = 0.25;  ///< what the activity asks of the swing's step, in units of the scale
  double owed_ = 0;            ///< the sum of the errors of the last predicted values
  int favours_ = 0;            ///< pieces for which one way is not tried: above 0 prediction, below 0 drawing
  int quiet_followers_ = 0;    ///< above 0 if a follower was lately calm enough to be drawn

  // Of the present piece, for later members.
  bool drawn_ = false;
  Wave error_{};               ///< the original less the signal
  Wave error_coefficients_{};  ///< of that; only if `drawn_`
  Wave noise_{};               ///< those above the band, less the shares of other members
};

}  // namespace lem::guarded2
