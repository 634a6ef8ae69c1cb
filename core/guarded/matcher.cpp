#include "core/guarded/matcher.hpp"

#include <algorithm>
#include <cmath>

#include "core/similarity.hpp"

namespace lem::guarded {
namespace {

/// A search gives up after this many entries looked alike and then broke the bound.
constexpr int max_trials = 48;
constexpr double default_end_tolerance = 0.4;
/// How many times rougher or smoother than the block an entry may be.
constexpr double max_roughness = 1.5;

bool within(std::span<const double> a, std::span<const double> b, double tolerance) {
  double outside = 0;
  for (std::size_t i = 0; i < a.size(); ++i) outside = std::abs(a[i] - b[i]) <= tolerance ? outside : 1;
  return outside == 0;
}

}  // namespace

Features describe(std::span<const double> values, bool sloped, std::span<double> shape) {
  const std::size_t count = values.size();
  Features block{fit_trend(values, sloped), shape.first(count)};
  for (std::size_t i = 0; i < count; ++i) {
    shape[i] = values[i] - block.trend.at(i, count);
    block.low = std::min(block.low, shape[i]);
    block.high = std::max(block.high, shape[i]);
    block.mean_size += std::abs(shape[i]);
    if (i > 0) block.mean_jump += std::abs(shape[i] - shape[i - 1]);
  }
  block.mean_size /= static_cast<double>(count);
  block.mean_jump /= static_cast<double>(count - 1);
  return block;
}

Matcher::Matcher(const CodecSettings& settings)
    : block_size_(settings.block_size),
      ks_limit_(ks_limit(settings.block_size, settings.alpha)),
      end_tolerance_(settings.tolerance.value_or(default_end_tolerance)) {}

void Matcher::add(Dictionary::Slot slot, Shape shape) {
  sorted_shapes_.resize(std::max(sorted_shapes_.size(), (slot + 1U) * block_size_));
  std::ranges::partial_sort_copy(shape, std::span(sorted_shapes_).subspan(slot * block_size_, block_size_));
}

bool Matcher::passes_ks(Dictionary::Slot slot, double unit, std::span<const double> sorted) const {
  // An entry is only known to half a unit, and its ties must not count against it.
  const std::int16_t* entry = &sorted_shapes_[slot * block_size_];
  for (std::size_t i = 0; i + ks_limit_ < block_size_; ++i) {
    if (sorted[i] > (entry[i + ks_limit_] + 0.5) * unit || (entry[i] - 0.5) * unit > sorted[i + ks_limit_])
      return false;
  }
  return true;
}

std::optional<Match> Matcher::find(const State& state, std::span<const double> values, const Features& block,
                                   double tolerance, std::span<double> rendered) const {
  // Comparing the block with mirrored entries is comparing the mirrored block with the entries.
  const bool mirrored = state.mirrored();
  const double low = mirrored ? -block.high : block.low;
  const double high = mirrored ? -block.low : block.high;
  std::array<double, max_block_size> room;  // NOLINT(*-member-init)
  std::span<double> sorted;
  const auto ranking = state.dictionary.ranking();
  int trials = 0;
  for (std::size_t rank = 0; rank < ranking.size() && trials < max_trials; ++rank) {
    const Entry& entry = state.dictionary.entry(ranking[rank]);
    const double slack = (entry.high - entry.low) * end_tolerance_ + entry.unit / 2;
    if (std::abs(low - entry.low) > slack || std::abs(high - entry.high) > slack) continue;
    // The KS test ignores order, and would let smooth noise stand for rough noise.
    if (block.mean_jump > entry.mean_jump * max_roughness + entry.unit ||
        entry.mean_jump > block.mean_jump * max_roughness + entry.unit / 2)
      continue;
    ++trials;
    const double quantum = state.hit_quantum(entry);
    const TrendCode code = state.quantise(block.trend, quantum);
    const Trend trend = state.trend_of(code, quantum);
    state.render_hit(ranking[rank], trend, rendered);
    if (!within(values, rendered, tolerance)) continue;
    if (sorted.empty()) {
      sorted = std::span(room).first(block_size_);
      for (std::size_t i = 0; i < block_size_; ++i) sorted[i] = mirrored ? -block.shape[i] : block.shape[i];
      sort_block(sorted, sorted);
    }
    if (passes_ks(ranking[rank], entry.unit, sorted)) return Match{rank, code, trend};
  }
  return std::nullopt;
}

}  // namespace lem::guarded
