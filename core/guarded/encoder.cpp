#include "core/guarded/encoder.hpp"

#include <algorithm>
#include <cmath>

namespace lem::guarded {
namespace {

using Values = std::array<double, max_block_size>;

}  // namespace

void Encoder::put_command(RangeEncoder& coder, Command command) {
  state_.command_model().put(coder, static_cast<unsigned>(command));
}

bool Encoder::put(RangeEncoder& coder, std::span<const double> values) {
  // No error at all is allowed for a zero under a relative bound.
  const bool relative = state_.settings.max_error->relative;
  const vector::Survey survey = vector::survey(values);
  const bool may_have_zero = relative && survey.low <= 0 && survey.high >= 0;
  if (survey.finite && (!may_have_zero || std::ranges::find(values, 0.0) == values.end()))
    return put_ordinary(coder, values, survey);
  Values room;  // NOLINT(*-member-init)
  put_command(coder, Command::specials);
  const auto is_special = [relative](double value) { return !std::isfinite(value) || (relative && value == 0); };
  if (const auto rest = state_.specials.put(coder, values, is_special, room); !rest.empty())
    put_ordinary(coder, rest, vector::survey(rest));
  return false;
}

[[gnu::flatten]] bool Encoder::put_ordinary(RangeEncoder& coder, std::span<const double> values,
                                            const vector::Survey& survey) {
  Room room;  // NOLINT(*-member-init)
  const std::optional<Block> block = prepare(values, survey, room);
  if (!block) {
    put_command(coder, Command::exact);
    if (!exact_) exact_ = std::make_unique<lossless::BlockEncoder>();
    exact_->put(coder, values);
    state_.after_exact(values);
    return false;
  }
  const int previous_rung = state_.rung;
  if (block->rung != previous_rung) state_.set_rung(block->rung);
  const bool hit = put_lossy(coder, *block, previous_rung);
  if (!block->turns.empty()) state_.unwind(block->turns.back());
  return hit;
}

std::optional<Encoder::Block> Encoder::prepare(std::span<const double> values, const vector::Survey& survey,
                                               Room& room) {
  const double low = survey.low;
  const double high = survey.high;
  const ErrorBound max_error = *state_.settings.max_error;
  if (low == high && values.size() > 1) return std::nullopt;
  Block block{.values = values, .bound = max_error.amount, .rung = state_.rung};
  if (!state_.scale) return std::nullopt;
  double scale = state_.scale->size();
  if (max_error.relative) {
    block.bound = max_error.at(low > 0    ? low
                               : high < 0 ? high
                                          : std::ranges::min(values, {}, [](double v) { return std::abs(v); }));
    // Some room below the bound lets the rung stay while the values wander.
    if (scale > block.bound || scale * 1.3 < block.bound) block.rung = Scale::rung_below(block.bound / 1.05);
    if (block.rung != state_.rung) scale = Scale::rung_size(block.rung);
  }
  // Prediction starts from the history, so that must be within reach too. An exact block renews it.
  const History& history = state_.predictor.history;
  double extent = std::max({-low, high, std::abs(history.last), std::abs(state_.line.level), std::abs(history.drift),
                            std::abs(state_.line.slope)});
  if (state_.context == 1) {  // otherwise every step is the drift
    for (const double step : history.steps) extent = std::max(extent, std::abs(step));
  }
  if (scale > block.bound || !(extent < scale * Scale::reach) || lossless::coarser_than(2 * scale, values))
    return std::nullopt;
  if (const auto& range = state_.settings.range) {
    const bool may_wrap = std::max(high, history.last) - std::min(low, history.last) > range->width() / 2;
    if (may_wrap && (range->width() > scale * Scale::reach / 4 || !unwrap(block, room))) return std::nullopt;
  }
  block.limits = choose_limits(low, high, block.bound);
  return block;
}

bool Encoder::unwrap(Block& block, Room& room) const {
  const double width = state_.settings.range->width();
  double previous = state_.predictor.history.last;
  bool wraps = false;
  for (std::size_t i = 0; i < block.values.size(); ++i) {
    const double turns = (previous - block.values[i]) / width;
    if (!(std::abs(turns) < 0x1p30)) return false;
    room.turns[i] = to_integer(turns);
    room.values[i] = previous = block.values[i] + static_cast<double>(room.turns[i]) * width;
    wraps = wraps || room.turns[i] != 0;
  }
  if (wraps) {
    block.turns = std::span(room.turns).first(block.values.size());
    block.values = std::span(room.values).first(block.values.size());
  }
  return true;
}

Limits Encoder::choose_limits(double low, double high, double bound) {
  was_negative_ = was_negative_ || low < 0;
  if (!state_.settings.range && state_.limits == Limits::none && (was_negative_ || low >= bound)) return Limits::none;
  const auto holds = [&](const std::optional<Range>& interval) {
    return interval && low >= interval->min && high <= interval->max;
  };
  const auto at_risk = [&](const std::optional<Range>& interval) {
    return holds(interval) && (low - bound < interval->min || high + bound > interval->max);
  };
  if (state_.settings.range) {
    if (at_risk(state_.interval(Limits::range))) return Limits::range;
    if (!holds(state_.settings.range) && at_risk(state_.interval(Limits::other_range))) return Limits::other_range;
  }
  if (holds(state_.interval(state_.limits)) &&
      (low >= bound || was_negative_ || state_.interval(state_.limits)->min >= 0)) {
    return state_.limits;
  }
  return !was_negative_ && low < bound ? Limits::not_negative : Limits::none;
}

bool Encoder::put_lossy(RangeEncoder& coder, const Block& block, int previous_rung) {
  Values shape;  // NOLINT(*-member-init)
  Values room;   // NOLINT(*-member-init)
  const auto rendered = std::span(room).first(block.values.size());
  if (block.values.size() == state_.settings.block_size) {
    const Features features(block.values, state_.sloped, shape.data());
    const double scale = state_.scale->size();
    std::optional<Match> match;
    if (budget_.worth_a_search(features, scale)) {
      match = matcher_.find(state_, block.values, features, Scale::tolerance(block.bound), rendered);
    }
    if (match) {
      constexpr auto far = static_cast<std::size_t>(Command::far_hit);
      put_options(coder, block, previous_rung, std::nullopt);
      put_command(coder, static_cast<Command>(std::min(match->rank, far)));
      if (match->rank >= far) state_.far_rank.put(coder, match->rank - far);
      put_trend(coder, match->code, state_.hit_trend);
      state_.after_hit(match->rank, match->trend, rendered);
      budget_.note_hit();
      return true;
    }
    if (budget_.worth_an_entry(features, scale)) {
      budget_.note_entry();
      put_options(coder, block, previous_rung, std::nullopt);
      put_entry(coder, features, rendered);
      return false;
    }
  }
  put_options(coder, block, previous_rung, trainer_.propose(state_.predictor.weights()));
  put_predicted(coder, block.values, rendered);
  return false;
}

void Encoder::put_options(RangeEncoder& coder, const Block& block, int previous_rung,
                          const std::optional<Weights>& weights) {
  const unsigned options = (block.rung != previous_rung ? Options::rung : 0) |
                           (block.turns.empty() ? 0 : Options::turns) | (weights ? Options::weights : 0) |
                           (block.limits != state_.limits ? Options::limits : 0);
  if (options == 0) return;
  put_command(coder, Command::options);
  state_.options.put(coder, options);
  if (block.rung != previous_rung) state_.rung_change.put_signed(coder, block.rung - previous_rung);
  for (std::size_t i = 0; i < block.turns.size(); ++i) {
    state_.turn_change.put_signed(coder, block.turns[i] - (i == 0 ? 0 : block.turns[i - 1]));
  }
  if (weights) state_.predictor.put_weights(coder, *weights);
  if (block.limits != state_.limits) coder.put_bits(static_cast<unsigned>(block.limits), 2);
  state_.limits = block.limits;
}

void Encoder::put_trend(RangeEncoder& coder, TrendCode code, std::array<NumberModel, 2>& models) const {
  models[0].put_signed(coder, code.level);
  if (state_.sloped) models[1].put_signed(coder, code.slope);
}

[[gnu::noinline]] void Encoder::put_entry(RangeEncoder& coder, const Features& features, std::span<double> rendered) {
  // Level, slope and shape are each off by half a unit at most, so a unit of a quarter of the scale keeps the bound.
  const double scale = state_.scale->size();
  const double wanted = std::clamp(features.mean_jump / 8, scale / 256, scale / 4);
  const int unit_rung = (Scale::rung_below(wanted / scale) + Scale::rung_below(scale)) & ~1;
  const double unit = Scale::rung_size(unit_rung);
  std::array<std::int16_t, max_block_size> room;  // NOLINT(*-member-init)
  const auto shape = std::span(room).first(rendered.size());
  for (std::size_t i = 0; i < shape.size(); ++i)
    shape[i] = static_cast<std::int16_t>(to_integer(features.shape[i] / unit));
  put_command(coder, Command::entry);
  state_.shapes.put(coder, unit_rung, shape);
  const TrendCode code = state_.quantise(features.trend, unit);
  put_trend(coder, code, state_.entry_trend);
  const Dictionary::Slot slot = state_.dictionary.add(unit_rung, shape);
  matcher_.add(slot, state_.dictionary.entry(slot), shape);
  const Trend trend = state_.trend_of(code, unit);
  state_.render_entry(slot, trend, rendered);
  state_.after_entry(trend, rendered);
}

[[gnu::noinline]] void Encoder::put_predicted(RangeEncoder& coder, std::span<const double> values,
                                              std::span<double> rendered) {
  const bool detailed = budget_.worth_detail();
  budget_.note_predicted();
  put_command(coder, detailed ? Command::detailed : Command::predicted);
  ResidualCoder& model = state_.residuals[detailed ? 1 : 0];
  std::array<std::int64_t, max_block_size> residuals;  // NOLINT(*-member-init)
  const std::uint64_t limit = model.outlier_limit();
  const double step = state_.scale->step(detailed);
  const double inverse = 1 / step;
  trainer_.run(state_.predictor, values, [&](std::size_t i, double prediction, const History&) {
    const double steps = round_even((values[i] - prediction) * inverse);
    residuals[i] = to_integer(steps);
    rendered[i] = prediction + steps * step;
    return Outcome{rendered[i], zigzag(residuals[i]) > limit};
  });
  model.put(coder, std::span(residuals).first(values.size()));
  state_.after_predicted(rendered);
}

}  // namespace lem::guarded
