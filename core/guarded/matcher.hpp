#pragma once

#include "core/guarded/state.hpp"
#include "core/vector/slot_table.hpp"

namespace lem::guarded {

/// A whole block, as the search needs it.
struct Features : vector::Spread {
  /// `room` receives the shape.
  Features(std::span<const double> values, bool sloped, double* room)
      : trend(fit_trend(values, sloped)), shape(room, values.size()) {
    vector::detrend(values, trend.level, trend.slope, room, *this);
  }

  Trend trend;
  std::span<const double> shape;  ///< the values less the trend
};

struct Match {
  std::size_t rank = 0;
  TrendCode code;
  Trend trend;
};

/// Looks for an entry that may stand for a block. Only encoders have one.
class Matcher {
 public:
  explicit Matcher(const CodecSettings& settings);

  /// To be told of each new entry.
  void add(Dictionary::Slot slot, const Entry& entry, Shape shape);
  /// The best-ranked entry that passes the min/max check, the roughness check and the KS test, and whose very values,
  /// left in `rendered`, are all within `tolerance` of `values`.
  [[nodiscard]] std::optional<Match> find(const State& state, std::span<const double> values, const Features& block,
                                          double tolerance, std::span<double> rendered) const;

 private:
  /// `shape` times `gain` is in the entry's units.
  [[nodiscard]] bool passes_ks(Dictionary::Slot slot, double gain, std::span<const double> shape) const;

  std::size_t block_size_;
  std::size_t ks_limit_;
  double end_tolerance_;
  std::vector<std::int16_t> sorted_shapes_;
  // What a block's features must lie within, for each slot.
  vector::SlotIntervals lows_;
  vector::SlotIntervals highs_;
  vector::SlotIntervals jumps_;
};

}  // namespace lem::guarded
