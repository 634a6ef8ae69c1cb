#include "core/guarded/state.hpp"

#include <algorithm>
#include <cmath>

#include "core/predict/arithmetic.hpp"

namespace lem::guarded {
namespace {

/// A step of the slope moves a block's ends as far as a step of the level does.
double slope_quantum(double quantum, std::size_t count) {
  return quantum / Trend::middle(count);
}

/// Writes `trend` plus `gain` times the shape, which runs backwards if `reversed`.
void render(Shape shape, double gain, bool reversed, Trend trend, std::span<double> values) {
  const int count = static_cast<int>(values.size());
  const double middle = Trend::middle(values.size());
  const auto line = [&](int i) { return trend.level + trend.slope * (i - middle); };
  if (reversed) {
    for (int i = 0; i < count; ++i) values[i] = line(i) + gain * shape[count - 1 - i];
  } else {
    for (int i = 0; i < count; ++i) values[i] = line(i) + gain * shape[i];
  }
}

}  // namespace

State::State(const CodecSettings& codec)
    : settings(codec),
      sloped(codec.transform != Transform::none),
      scale(Scale::of(codec.max_error->relative ? 1 : codec.max_error->amount)),
      dictionary(codec.dictionary_size, codec.block_size),
      predictor(sloped) {}

void State::set_rung(std::int64_t wanted) {
  if (!settings.max_error->relative || wanted < -Scale::max_rung || wanted > Scale::max_rung) {
    throw Error(ErrorKind::corrupt, "a guarded block has an impossible scale");
  }
  rung = static_cast<int>(wanted);
  scale = Scale::of(Scale::rung_size(rung));
}

std::optional<Range> State::interval(Limits which) const {
  if (which == Limits::not_negative) return Range{0, std::numeric_limits<double>::max()};
  if (which == Limits::none || !settings.range) return std::nullopt;
  if (which == Limits::range) return settings.range;
  // Angles come as -180 to 180 or as 0 to 360, whichever the setting says.
  const double width = settings.range->width();
  return settings.range->min == 0 ? Range{-width / 2, width / 2} : Range{0, width};
}

std::uint32_t State::chance() const {
  std::uint32_t bits = (hits + 1) * 0x9E3779B9U;
  bits = (bits ^ bits >> 16U) * 0x85EBCA6BU;
  bits = (bits ^ bits >> 13U) * 0xC2B2AE35U;
  return bits ^ bits >> 16U;
}

double State::hit_quantum(const Entry& entry) const {
  // Where the noise is far below the bound, a quarter of the bound would show as a staircase.
  return std::clamp((entry.high - entry.low) * 0.4, scale->size() / 32, scale->size() / 4);
}

TrendCode State::quantise(Trend trend, double quantum) const {
  TrendCode code;
  if (sloped) code.slope = to_integer((trend.slope - line.slope) / slope_quantum(quantum, settings.block_size));
  code.level = to_integer((trend.level - trend_of(code, quantum).level) / quantum);
  return code;
}

Trend State::trend_of(TrendCode code, double quantum) const {
  const double slope = line.slope + static_cast<double>(code.slope) * slope_quantum(quantum, settings.block_size);
  const double joined = line.level + slope * (Trend::middle(settings.block_size) + 1);
  return {joined + static_cast<double>(code.level) * quantum, slope};
}

void State::render_entry(Dictionary::Slot slot, Trend trend, std::span<double> values) const {
  render(dictionary.shape(slot), dictionary.entry(slot).unit, false, trend, values);
}

void State::render_hit(Dictionary::Slot slot, Trend trend, std::span<double> values) const {
  const Shape shape = dictionary.shape(slot);
  const Entry& entry = dictionary.entry(slot);
  render(shape, mirrored() ? -entry.unit : entry.unit, (chance() & 2U) != 0, trend, values);
  // What there is of a gap to the previous block, beyond an ordinary jump, is spread over the first quarter of this
  // one. Choosing the variant that joins best would instead tie each block to the last, and put humps in the spectrum.
  const double gap = predictor.history.last + trend.slope - values[0];
  const double excess = gap - std::clamp(gap, -entry.mean_jump, entry.mean_jump);
  const int length = static_cast<int>(values.size() / 4);
  const double fade = excess / (length + 1);
  for (int i = 0; i < length; ++i) values[i] += fade * (length - i);
}

void State::set_line(Trend trend, std::size_t count) {
  line = {trend.at(count - 1, count), trend.slope};
  if (!std::isfinite(line.level) || !std::isfinite(line.slope)) line = {};
}

void State::after_hit(std::size_t rank, Trend trend, std::span<const double> values) {
  // Not always to the front, so that several entries take turns where one would do.
  dictionary.move(rank, (chance() >> 8U) % 4);
  ++hits;
  after_entry(trend, values);
}

void State::after_entry(Trend trend, std::span<const double> values) {
  predictor.follow(values, trend.slope);
  set_line(trend, values.size());
  context = 0;
}

void State::after_predicted(std::span<const double> values) {
  line = sloped ? Trend{predictor.history.last, predictor.history.drift} : fit_trend(values, false);
  set_line(line, 1);
  context = 1;
}

void State::after_exact(std::span<const double> values) {
  predictor.follow(values, 0);
  line = {predictor.history.last, 0};
  context = 2;
}

void State::unwind(std::int64_t turns) {
  const double distance = static_cast<double>(turns) * settings.range->width();
  if (!std::isfinite(distance)) return;
  predictor.history.last -= distance;
  line.level -= distance;
}

void State::finish(std::span<const std::int64_t> turns, std::span<double> values) const {
  for (std::size_t i = 0; i < turns.size(); ++i) values[i] -= static_cast<double>(turns[i]) * settings.range->width();
  const double power = scale->decimal_power();
  for (double& value : values) value = round_even(value * power) / power;
  if (const auto allowed = interval(limits)) {
    const auto [least, most] = *allowed;
    for (double& value : values) value = std::min(std::max(value, least), most);
  }
}

void State::save(Bytes& out) const {
  put_varint(out, zigzag(rung));
  put_varint(out, context * 4 + static_cast<unsigned>(limits));
  put_varint(out, hits);
  put_fixed(out, line.level);
  if (sloped) put_fixed(out, line.slope);
  save_all(out, dictionary, predictor, commands, options, far_rank, rung_change, turn_change, hit_trend, entry_trend,
           shapes, residuals, specials);
}

void State::restore(ByteReader& in) {
  if (const std::int64_t saved = unzigzag(in.varint()); saved != 0) set_rung(saved);
  const auto packed = static_cast<unsigned>(in.varint(4 * commands.size() - 1, "a context"));
  context = packed / 4;
  limits = static_cast<Limits>(packed % 4);
  hits = static_cast<std::uint32_t>(in.varint(0xFFFFFFFF, "a count of hits of"));
  line.level = in.fixed<double>();
  if (sloped) line.slope = in.fixed<double>();
  restore_all(in, dictionary, predictor, commands, options, far_rank, rung_change, turn_change, hit_trend, entry_trend,
              shapes, residuals, specials);
}

}  // namespace lem::guarded
