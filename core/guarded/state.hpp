#pragma once

#include <algorithm>

#include "core/base/arithmetic.hpp"
#include "core/guarded/dictionary.hpp"
#include "core/guarded/scale.hpp"
#include "core/guarded/trend.hpp"
#include "core/predict/predictor.hpp"
#include "core/predict/specials.hpp"

namespace lem::guarded {

/// A block starts with one of these symbols. Those below `far_hit` are hits of that rank.
enum class Command : unsigned { far_hit = 9, entry, detailed, predicted, exact, specials, options };

/// What may change before a block, as the bits of the symbol after `Command::options`. Their data follow in this order.
struct Options {
  static constexpr unsigned rung = 1;
  static constexpr unsigned turns = 2;
  static constexpr unsigned weights = 4;
  static constexpr unsigned limits = 8;
};

/// An interval that holds the originals, and so the decoded values are kept inside it too.
enum class Limits : unsigned { none, not_negative, range, other_range };

/// A trend as it is sent: in quanta away from the continuation of the previous block's.
struct TrendCode {
  std::int64_t level = 0;
  std::int64_t slope = 0;
};

/// All that encoder and decoder both know, and the one way in which each kind of block becomes values.
struct State {
  explicit State(const CodecSettings& codec);

  [[nodiscard]] SymbolModel& command_model() { return commands[context]; }
  void set_rung(std::int64_t wanted);
  [[nodiscard]] std::optional<Range> interval(Limits which) const;

  [[nodiscard]] double hit_quantum(const Entry& entry) const;
  [[nodiscard]] TrendCode quantise(Trend trend, double quantum) const;
  [[nodiscard]] Trend trend_of(TrendCode code, double quantum) const;
  /// -1 if the next hit is upside down, and else 1. Random signs are what keeps repetition from making spectral lines.
  [[nodiscard]] double sign() const { return 1 - 2 * static_cast<int>(chance() & 1U); }

  /// The values of a hit: the entry, mirrored and reversed by chance, and eased onto the previous block.
  void render_hit(Dictionary::Slot slot, Trend trend, std::span<double> values) const;
  void render_entry(Dictionary::Slot slot, Trend trend, std::span<double> values) const;

  // Each moves on past a block of its kind, given the values as rendered.
  void after_hit(std::size_t rank, Trend trend, std::span<const double> values);
  void after_entry(Trend trend, std::span<const double> values);
  void after_predicted(std::span<const double> values);
  void after_exact(std::span<const double> values);
  /// Takes whole turns off the history, after a block whose last value was that many from its place on the circle.
  void unwind(std::int64_t turns);

  /// Turns a block's rendered values into the output. `turns` is empty if none of them wraps.
  void finish(std::span<const std::int64_t> turns, std::span<double> values) const;

  void save(Bytes& out) const;
  void restore(ByteReader& in);

  const CodecSettings settings;
  const bool sloped;
  std::optional<Scale> scale;
  int rung = 0;
  Limits limits = Limits::none;
  Dictionary dictionary;
  Predictor predictor;
  Trend line;  ///< the previous block's trend, with its level taken at that block's last value
  std::uint32_t hits = 0;

  unsigned context = 0;  ///< 0 after a hit or a new entry, 1 after a predicted block, 2 after an exact one
  std::array<SymbolModel, 3> commands;
  SymbolModel options;
  NumberModel far_rank;
  NumberModel rung_change;
  NumberModel turn_change;
  std::array<NumberModel, 2> hit_trend;  ///< level, slope
  std::array<NumberModel, 2> entry_trend;
  ShapeCoder shapes;
  std::array<ResidualCoder, 2> residuals;  ///< of predicted blocks, and of detailed ones
  SpecialCoder specials;

 private:
  /// Bits that look random, and depend only on the count of hits.
  [[nodiscard]] std::uint32_t chance() const {
    std::uint32_t bits = (hits + 1) * 0x9E3779B9U;
    bits = (bits ^ bits >> 16U) * 0x85EBCA6BU;
    bits = (bits ^ bits >> 13U) * 0xC2B2AE35U;
    return bits ^ bits >> 16U;
  }
  /// A step of the slope moves a block's ends as far as a step of the level does.
  [[nodiscard]] double slope_quantum(double quantum) const { return quantum * per_middle_; }
  void set_line(Trend trend, std::size_t count);

  double per_middle_ = 1 / Trend::middle(settings.block_size);
};

// What every hit goes through is inline: calls would be a fifth of its time.

inline double State::hit_quantum(const Entry& entry) const {
  // Where the noise is far below the bound, a quarter of the bound would show as a staircase.
  return std::min(std::max((entry.high - entry.low) * 0.4, scale->size() / 32), scale->size() / 4);
}

inline Trend State::trend_of(TrendCode code, double quantum) const {
  const double slope = sloped ? line.slope + static_cast<double>(code.slope) * slope_quantum(quantum) : 0;
  const double joined = line.level + slope * (Trend::middle(settings.block_size) + 1);
  return {joined + static_cast<double>(code.level) * quantum, slope};
}

inline TrendCode State::quantise(Trend trend, double quantum) const {
  TrendCode code;
  if (sloped) code.slope = to_integer((trend.slope - line.slope) / slope_quantum(quantum));
  code.level = to_integer((trend.level - trend_of(code, quantum).level) * (1 / quantum));
  return code;
}

inline void State::render_hit(Dictionary::Slot slot, Trend trend, std::span<double> values) const {
  const Shape shape = dictionary.shape(slot, (chance() & 2U) != 0);
  const Entry& entry = dictionary.entry(slot);
  const double gain = sign() * entry.unit;
  // What there is of a gap to the previous block, beyond an ordinary jump, is spread over the first quarter of this
  // one. Choosing the variant that joins best would instead tie each block to the last, and put humps in the spectrum.
  const double gap = predictor.history.last + trend.slope - (trend.at(0, values.size()) + gain * shape.front());
  const double excess = (std::abs(gap - entry.mean_jump) - std::abs(gap + entry.mean_jump)) / 2 + gap;
  vector::draw({shape.data(), gain, trend.level, trend.slope, excess}, values);
}

inline void State::set_line(Trend trend, std::size_t count) {
  line = {trend.at(count - 1, count), trend.slope};
  if (!std::isfinite(line.level) || !std::isfinite(line.slope)) line = {};
}

inline void State::after_entry(Trend trend, std::span<const double> values) {
  predictor.follow(values.back(), trend.slope);
  set_line(trend, values.size());
  context = 0;
}

inline void State::after_hit(std::size_t rank, Trend trend, std::span<const double> values) {
  // Not always to the front, so that several entries take turns where one would do.
  dictionary.move(rank, (chance() >> 8U) % 4);
  ++hits;
  after_entry(trend, values);
}

}  // namespace lem::guarded
