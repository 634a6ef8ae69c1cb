#include "core/guarded2/channel_encoder.hpp"

#include "core/guarded2/rungs.hpp"

namespace lem::guarded2 {
namespace {

/// Rounding to this many times a channel's activity adds noise about 8 dB under it.
constexpr double step_per_activity = 1.4;
/// A follower's step may be this many times what its own part asks for.
constexpr double follower_coarseness = 3;
/// For one value, in units of the scale.
constexpr double finest_step = 0.002;
/// See `rounded`.
constexpr double swing_shrink = 0.1;
/// The mean square above the band, in units of the scale, from which prediction is worth a trial.
constexpr double least_to_predict = 0.2;
/// A drawn piece of fewer bits a value than this is sent without that trial.
constexpr double few_bits = 0.75;

/// A channel's range, or a line if it has none.
class Circle {
 public:
  explicit Circle(const std::optional<Range>& range)
      : width_(range ? range->width() : 0), inverse_(range ? 1 / width_ : 0) {}

  [[nodiscard]] double turns(double difference) const { return round_even(difference * inverse_); }
  [[nodiscard]] double shorter(double difference) const { return difference - width_ * turns(difference); }

 private:
  double width_;
  double inverse_;
};

}  // namespace

void ChannelEncoder::restart(double rate) {
  spectrum_ = Spectrum(rate);
  details_ = {};
}

bool ChannelEncoder::plan(const Original& original, const Matcher& matcher, Piece& piece) {
  Channel& channel = *channel_;
  quiet_followers_ -= quiet_followers_ > 0 ? 1 : 0;
  const bool constant = original.low == original.high && piece.count > 1;
  if (constant || !choose_scale(original, piece.knobs) || !channel.prepare(piece) ||
      !own_.make(channel, original, earlier(piece.knobs.leader).error_, piece)) {
    return false;
  }
  choose_limits(original, piece.knobs);
  if (spectrum_.watch({own_.true_steps().data(), piece.count}, 1 / channel.units().scale))
    tracker_.review(spectrum_, piece.tunings);
  tracker_.retune(piece.tunings);
  choose_swing_step(piece.knobs);
  if (!channel.prepare(piece)) return false;
  choose_mode(original, matcher, piece);
  drawn_ = piece.mode == Mode::drawn;
  if (!drawn_ && lossless::coarser_than(2 * channel.units().scale, {original.values.data(), piece.count})) return false;
  Wave values;  // NOLINT(*-member-init)
  if (!verify(original, piece, values)) return false;
  if (drawn_) noises_.compare(original.values, values, piece);
  own_.note_error(channel, piece.count, error_);
  return true;
}

bool ChannelEncoder::choose_scale(const Original& original, Knobs& knobs) const {
  const ErrorBound max_error = *channel_->settings().max_error;
  const double base = max_error.relative ? 1 : max_error.amount;
  const double bound = original.least_bound;
  const double scale = base * Scale::rung_size(knobs.scale);
  if (!max_error.relative && bound == base) {
    knobs.scale = 0;
  } else if (const bool idle = original.idle != 0; scale > bound || scale * (idle ? 2.5 : 1.3) < bound) {
    // Some room below the bound lets the rung stay while the values wander.
    knobs.scale = Scale::rung_below(bound / base / (idle ? 1.4 : 1.05));
  }
  return base * Scale::rung_size(knobs.scale) <= bound;
}

void ChannelEncoder::choose_limits(const Original& original, Knobs& knobs) {
  if (!channel_->settings().range) {
    was_negative_ = was_negative_ || original.low < 0;
    knobs.unheld = was_negative_ ? 1 : 0;
    return;
  }
  const auto holds = [&](int which) {
    const Range window = channel_->window(which);
    return original.low >= window.min && original.high <= window.max;
  };
  if (!holds(knobs.window) && holds(1 - knobs.window)) knobs.window = 1 - knobs.window;
  knobs.unheld = holds(knobs.window) ? 0 : 1;
}

void ChannelEncoder::choose_swing_step(Knobs& knobs) {
  const Basis& basis = channel_->basis();
  const double root_size = std::sqrt(static_cast<double>(basis.size()));
  if (const auto activity = spectrum_.activity()) wanted_step_ = *activity * step_per_activity;
  double step = wanted_step_;
  if (knobs.leader != 0 && knobs.gain != 0) {
    // What a channel shares with its leader it has from there, so its own part may be coarser, though not so much as
    // to upset the balance of phases.
    const ChannelEncoder& leader = earlier(knobs.leader);
    const double leaders = leader.wanted_step_ * std::abs(knobs.lean().factor()) * leader.channel_->units().scale /
                           channel_->units().scale;
    step = std::clamp(leaders, step, step * follower_coarseness);
  }
  // Noise leaks into the band at a piece's ends, so there is no use in a step far below it.
  step = std::max(step, noises_.size());
  // Rounding errors add up at a piece's ends, where they must leave room for the noise, and for followers.
  const double coarsest = (quiet_followers_ > 0 ? 1 : 2) * root_size / static_cast<double>(basis.band());
  knobs.swing = rung_for(std::clamp(step, finest_step * root_size, coarsest), 2, half_octaves, knobs.swing, 1);
}

void ChannelEncoder::choose_mode(const Original& original, const Matcher& matcher, Piece& piece) {
  const Knobs knobs = piece.knobs;
  const Tunings tunings = piece.tunings;
  std::size_t drawn_bits = std::numeric_limits<std::size_t>::max();
  if (favours_ < 0) {
    ++favours_;
  } else {
    const double restless = plan_signal(piece);
    if (restless < 0.1 && piece.knobs.leader != 0) earlier(piece.knobs.leader).quiet_followers_ = 8;
    plan_drawn(original, matcher, piece);
    // Prediction flattens whatever is much smaller than the bound, so it would win for the wrong reason.
    if (piece.patches.places == 0 && restless < least_to_predict) return;
    drawn_bits = channel_->bits_for(piece);
    if (static_cast<double>(drawn_bits) < few_bits * static_cast<double>(piece.count)) return;
  }
  Piece predicted;  // NOLINT(*-member-init)
  predicted.count = piece.count;
  predicted.knobs = knobs;
  predicted.tunings = tunings;
  predicted.specials = piece.specials;
  predicted.jumps = piece.jumps;
  plan_predicted(original, predicted);
  if (drawn_bits != std::numeric_limits<std::size_t>::max()) {
    const std::optional<joint::Weights> weights = predicted.weights;
    const auto bits = static_cast<double>(channel_->bits_for(predicted));
    // New weights are an investment, which one piece need not repay.
    const double credit =
        weights ? static_cast<double>(joint::bits_to_send(channel_->syntax().weights(), *weights)) * 0.9 : 0;
    if (static_cast<double>(drawn_bits) <= (bits - credit) * (channel_->syntax().predicted_last() ? 0.8 : 0.9)) {
      Wave unused;  // NOLINT(*-member-init)
      channel_->render(piece, unused.data());
      return;
    }
    if (static_cast<double>(drawn_bits) > 1.25 * bits && channel_->syntax().predicted_last()) favours_ = -7;
  }
  piece = predicted;
}

double ChannelEncoder::plan_signal(Piece& piece) {
  Channel& channel = *channel_;
  const Basis& basis = channel.basis();
  const Units units = channel.units();
  Knobs& knobs = piece.knobs;
  const std::size_t band = basis.band();
  const std::size_t size = basis.size();
  const double factor = knobs.lean().factor();
  const ChannelEncoder& leader = earlier(knobs.leader);
  // A channel takes on the error of its leader's swing, rather than undo it, so that the two keep their difference.
  // Of a leader that was predicted it takes on all the error.
  const bool takes_all = factor != 0 && !leader.drawn_;
  Wave aim{};
  for (std::size_t i = 0; i < size; ++i)
    aim[i] = own_.values()[i] - channel.level() - (takes_all ? factor * leader.error_[i] : 0);
  Wave& left = error_coefficients_;
  basis.analyse(aim, size, left);

  Wave borrowed;  // NOLINT(*-member-init)
  std::fill_n(borrowed.begin(), size, 0);
  if (factor != 0 && leader.drawn_) {
    knobs.leader_share = noises_.leader_share.fit(basis, left, leader.error_coefficients_, factor, knobs.leader_share);
    const double share = factor * knobs.leader_share / 8;
    for (std::size_t k = 0; k < band; ++k) borrowed[k] = factor * leader.error_coefficients_[k];
    for (std::size_t k = band; k < size; ++k) borrowed[k] = share * leader.error_coefficients_[k];
    for (std::size_t k = 0; k < size; ++k) left[k] -= borrowed[k];
  }
  if (const ChannelEncoder& hint = earlier(channel.hint());
      factor != 0 && channel.hint() != 0 && channel.hint() != knobs.leader && hint.drawn_) {
    const double ratio = units.scale / hint.channel_->units().scale;
    knobs.hint_share = noises_.hint_share.fit(basis, left, hint.noise_, ratio, knobs.hint_share);
    for (std::size_t k = band; k < size; ++k) {
      const double part = ratio * knobs.hint_share / 8 * hint.noise_[k];
      left[k] -= part;
      borrowed[k] += part;
    }
  }
  tracker_.follow(channel.lines(), basis, units, left, piece);
  const double inverse = 1 / units.half_octaves(knobs.swing);
  channel.settle_swing(piece, [&](std::size_t k, double prediction) {
    return piece.swing[k] = rounded((left[k] - prediction) * inverse, swing_shrink);
  });
  for (std::size_t k = 0; k < band; ++k) left[k] -= channel.swing().coefficients[k];
  const double rest = basis.above_band(left, left);
  details_.choose(basis, units, left, piece);
  std::copy_n(left.begin(), size, noise_.begin());
  for (std::size_t k = 0; k < size; ++k) left[k] += borrowed[k];
  channel.draw_signal(piece);
  return rest / (static_cast<double>(size) * units.scale * units.scale);
}

void ChannelEncoder::plan_drawn(const Original& original, const Matcher& matcher, Piece& piece) {
  Channel& channel = *channel_;
  Wave error{};
  Wave allowed;  // NOLINT(*-member-init)
  Wave modest{};
  const std::size_t count = piece.count;
  const Circle circle(channel.settings().range);
  const double room = quiet_followers_ > 0 ? 0.875 : 1;  // for followers, who take on this channel's noise
  for (std::size_t i = 0; i < count; ++i) {
    error[i] = circle.shorter(original.values[i] - channel.trace().signal[i]);
    allowed[i] = Scale::tolerance(original.bounds[i]);
    modest[i] = allowed[i] * room;
  }
  noises_.choose(channel, matcher, noise_, error, modest, piece);
  if (vector::count_past({error.data(), count}, channel.trace().noise.data(), allowed.data()) == 0) return;
  for (std::size_t i = 0; i < count; ++i) {
    const double off = error[i] - channel.trace().noise[i];
    if (std::abs(off) > allowed[i]) piece.patches.add(i, to_integer(off / channel.units().patch()));
  }
}

int ChannelEncoder::fineness(const Knobs& knobs) const {
  // A smaller step leaves a choice between two values, with which the error is kept out of the swings. Followers that
  // take on this channel's error need the room too.
  const double wanted = std::clamp(8 - 6 * wanted_step_, 0.0, 7.0);
  if (quiet_followers_ > 0) return 9;
  return std::abs(wanted - knobs.fineness) < 1.5 && (wanted > 0 || knobs.fineness == 0)
             ? knobs.fineness
             : static_cast<int>(round_even(wanted));
}

void ChannelEncoder::plan_predicted(const Original& original, Piece& piece) {
  Channel& channel = *channel_;
  if (!fitter_) fitter_ = std::make_unique<joint::WeightFitter>();
  piece.mode = Mode::predicted;
  piece.knobs.fineness = fineness(piece.knobs);
  piece.weights = fitter_->propose(channel.syntax().weights());
  const bool learns = fitter_->wants(piece.count);
  const joint::Inputs inputs = channel.inputs(piece, learns);
  const double step = channel.units().predicted_step(piece.knobs.fineness);
  const double inverse = 1 / step;
  const double memory = quiet_followers_ > 0 || piece.knobs.fineness == 0 ? 0 : 0.97;
  const Circle circle(channel.settings().range);
  double owed = channel.syntax().predicted_last() ? owed_ : 0;
  joint::Sample sample;  // NOLINT(*-member-init)
  channel.predict(piece, inputs, [&](std::size_t i, double prediction, double predicted_step, double drift) {
    const double off = own_.values()[i] - prediction;
    if (piece.specials.has(i)) return piece.numbers[i] = 0;
    if ((original.idle >> i & 1U) != 0) {
      // An idle angle moves no further than its own bound demands.
      const double turned = circle.shorter(off + ((original.aimless >> i & 1U) != 0 ? own_.stray(i) : 0));
      const double excess = std::max(std::abs(turned) - Scale::tolerance(original.bounds[i]), 0.0);
      return piece.numbers[i] = to_integer(std::copysign(std::ceil(excess * inverse), turned));
    }
    double steps = round_even((off + owed) * inverse);
    if (std::abs(off - steps * step) > Scale::tolerance(channel.units().scale)) steps = round_even(off * inverse);
    owed = std::clamp(memory * (owed + off - steps * step), -2 * step, 2 * step);
    if (learns) sample.add(channel.steps(), inputs, i, drift, predicted_step, predicted_step + off);
    return piece.numbers[i] = to_integer(steps);
  });
  owed_ = std::isfinite(owed) ? owed : 0;
  if (learns) fitter_->absorb(sample, step / 4);
}

bool ChannelEncoder::verify(const Original& original, Piece& piece, Wave& values) const {
  const std::optional<Range>& range = channel_->settings().range;
  const Circle circle(range);
  channel_->assemble(piece, values.data());
  const std::span originals(original.values.data(), piece.count);
  if (range && (channel_->turns() != 0 || !vector::within(originals, values.data(), range->width() / 4))) {
    // An angle comes back on the same turn of the circle as its original.
    double turns = channel_->turns();
    for (std::size_t i = 0; i < piece.count; ++i) {
      if (piece.specials.has(i)) continue;
      const bool any_turn = (original.idle >> i & 1U) != 0;
      const double needed = any_turn ? 0 : circle.turns(original.values[i] - values[i]);
      if (needed != turns) piece.turns.add(i, to_integer(needed - turns));
      turns = needed;
    }
  }
  channel_->finish(piece, values.data());
  if (vector::count_past(originals, values.data(), original.bounds.data()) == 0) return true;
  bool within = true;
  for (std::size_t i = 0; i < piece.count; ++i) {
    const double off = original.values[i] - values[i];
    within = within && (std::abs(off) <= original.bounds[i] || piece.specials.has(i) ||
                        ((original.idle >> i & 1U) != 0 && std::abs(circle.shorter(off)) <= original.bounds[i]));
  }
  return within;
}

void ChannelEncoder::put_exact(RangeEncoder& coder, std::span<const double> values) {
  Channel& channel = *channel_;
  joint::Writing io{coder};
  Piece piece;  // NOLINT(*-member-init)
  channel.begin(piece, values.size());
  piece.mode = Mode::exact;
  if (const double factor = piece.knobs.lean().factor(); factor != 0) {
    const Wave& led = channel.earlier(piece.knobs.leader).trace().signal;
    const double reach = std::max(channel.units().scale * Scale::reach / 2, 1024 * std::abs(values[0]));
    if (std::ranges::any_of(std::span(led).first(values.size()),
                            [&](double value) { return std::abs(factor * value) > reach; }))
      piece.knobs.leader = 0;
  }
  channel.code(io, piece);

  if (!exact_) exact_ = std::make_unique<lossless2::ChannelEncoder>();
  lossless2::Piece inner;  // NOLINT(*-member-init)
  channel.exact().begin(inner, values.size());
  Wave filled;  // NOLINT(*-member-init)
  lossless2::ChannelEncoder::take_specials(channel.exact(), values, inner, filled.data());
  exact_->plan(channel.exact(), {filled.data(), values.size()}, inner);
  channel.exact().code(io, static_cast<BitWriter*>(nullptr), inner);
  channel.commit_exact(piece, values);
  own_.lose_track();
  drawn_ = false;
  error_ = {};
}

}  // namespace lem::guarded2
