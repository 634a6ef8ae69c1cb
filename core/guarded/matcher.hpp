#pragma once

#include "core/guarded/state.hpp"

namespace lem::guarded {

/// A whole block, as the search needs it.
struct Features {
  Trend trend;
  std::span<const double> shape;  ///< the values less the trend
  double low = 0;
  double high = 0;
  double mean_jump = 0;
  double mean_size = 0;
};

/// `shape` is room for the features' shape.
[[nodiscard]] Features describe(std::span<const double> values, bool sloped, std::span<double> shape);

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
  void add(Dictionary::Slot slot, Shape shape);
  /// The best-ranked entry that passes the min/max check, the roughness check and the KS test, and whose very values,
  /// left in `rendered`, are all within `tolerance` of `values`.
  [[nodiscard]] std::optional<Match> find(const State& state, std::span<const double> values, const Features& block,
                                          double tolerance, std::span<double> rendered) const;

 private:
  [[nodiscard]] bool passes_ks(Dictionary::Slot slot, double unit, std::span<const double> sorted) const;

  std::size_t block_size_;
  std::size_t ks_limit_;
  double end_tolerance_;
  std::vector<std::int16_t> sorted_shapes_;
};

}  // namespace lem::guarded
