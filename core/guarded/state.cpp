#include "core/guarded/state.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/arithmetic.hpp"
#include "core/vector/kernels.hpp"

namespace lem::guarded {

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

void State::render_entry(Dictionary::Slot slot, Trend trend, std::span<double> values) const {
  vector::draw({dictionary.shape(slot).data(), dictionary.entry(slot).unit, trend.level, trend.slope, 0}, values);
}

void State::after_predicted(std::span<const double> values) {
  line = sloped ? Trend{predictor.history.last, predictor.history.drift} : fit_trend(values, false);
  set_line(line, 1);
  context = 1;
}

void State::after_exact(std::span<const double> values) {
  predictor.follow(values.back(), 0);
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
  vector::round_to(values, scale->decimal_power());
  if (limits == Limits::none) return;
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
