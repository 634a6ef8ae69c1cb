#include "core/guarded/matcher.hpp"

#include <algorithm>
#include <cmath>

#include "core/profile/similarity.hpp"

namespace lem::guarded {
namespace {

/// A search gives up after this many entries looked alike and then broke the bound.
constexpr int max_trials = 32;
constexpr double default_end_tolerance = 0.4;
/// How many times rougher or smoother than the block an entry may be.
constexpr double max_roughness = 1.5;
/// Most hits are among the first ranks, so those are looked at before the whole dictionary is.
constexpr std::size_t first_ranks = 6;

}  // namespace

Matcher::Matcher(const CodecSettings& settings)
    : block_size_(settings.block_size),
      ks_limit_(ks_limit(settings.block_size, settings.alpha)),
      end_tolerance_(settings.tolerance.value_or(default_end_tolerance)) {}

void Matcher::add(Dictionary::Slot slot, const Entry& entry, Shape shape) {
  std::array<double, max_block_size> room;  // NOLINT(*-member-init)
  const auto sorted = std::span(room).first(block_size_);
  std::ranges::copy(shape, sorted.begin());
  sort_block(sorted, sorted);
  sorted_shapes_.resize(std::max(sorted_shapes_.size(), (slot + 1U) * block_size_));
  std::ranges::transform(sorted, &sorted_shapes_[slot * block_size_],
                         [](double value) { return static_cast<std::int16_t>(value); });
  // An entry is only known to half a unit.
  const double slack = (entry.high - entry.low) * end_tolerance_ + entry.unit / 2;
  lows_.set(slot, entry.low - slack, entry.low + slack);
  highs_.set(slot, entry.high - slack, entry.high + slack);
  jumps_.set(slot, (entry.mean_jump - entry.unit / 2) / max_roughness, entry.mean_jump * max_roughness + entry.unit);
}

// The block passes if, for each i, at least i + 1 of its values are at or below the entry's value of rank i + limit,
// and likewise from above. The entry's values are widened by half a unit, so that its ties do not count against it.
bool Matcher::passes_ks(Dictionary::Slot slot, double gain, std::span<const double> shape) const {
  if (ks_limit_ >= block_size_) return true;
  const std::int16_t* entry = &sorted_shapes_[slot * block_size_];
  const std::size_t pairs = block_size_ - ks_limit_;
  const auto ceiling = [&](std::size_t i) { return entry[i + ks_limit_] + 0.5; };
  const auto floor = [&](std::size_t i) { return entry[pairs - 1 - i] - 0.5; };
  // Counting at two ranks on each side settles nearly every block, and spares the sort.
  const std::size_t half = pairs / 2;
  const vector::Counts counts = vector::count_sides(shape, gain, ceiling(0), ceiling(half), floor(0), floor(half));
  if (std::min(counts.below, counts.above) >= half && std::min(counts.below_next, counts.above_next) >= pairs)
    return true;

  std::array<double, max_block_size> room;  // NOLINT(*-member-init)
  const auto sorted = std::span(room).first(block_size_);
  for (std::size_t i = 0; i < block_size_; ++i) sorted[i] = shape[i] * gain;
  sort_block(sorted, sorted);
  for (std::size_t i = 0; i < pairs; ++i) {
    if (sorted[i] > ceiling(i) || sorted[block_size_ - 1 - i] < floor(i)) return false;
  }
  return true;
}

[[gnu::flatten]] std::optional<Match> Matcher::find(const State& state, std::span<const double> values,
                                                    const Features& block, double tolerance,
                                                    std::span<double> rendered) const {
  // Comparing the block with mirrored entries is comparing the mirrored block with the entries.
  const double sign = state.sign();
  const double low = std::min(block.low * sign, block.high * sign);
  const double high = std::max(block.low * sign, block.high * sign);
  const auto ranking = state.dictionary.ranking();
  Match match;
  int trials = 0;
  const auto attempt = [&](std::size_t rank) {
    ++trials;
    const Entry& entry = state.dictionary.entry(ranking[rank]);
    const double quantum = state.hit_quantum(entry);
    const TrendCode code = state.quantise(block.trend, quantum);
    match = {rank, code, state.trend_of(code, quantum)};
    state.render_hit(ranking[rank], match.trend, rendered);
    return vector::within(values, rendered.data(), tolerance) &&
           passes_ks(ranking[rank], sign / entry.unit, block.shape);
  };

  // The KS test ignores order, so the mean jump must keep smooth noise from standing for rough noise.
  const std::size_t near = std::min(first_ranks, ranking.size());
  unsigned alike = 0;
  for (std::size_t rank = 0; rank < near; ++rank) {
    const Dictionary::Slot slot = ranking[rank];
    alike |= (lows_.holds(slot, low) & highs_.holds(slot, high) & jumps_.holds(slot, block.mean_jump)) << rank;
  }
  for (; alike != 0; alike &= alike - 1) {
    if (attempt(std::countr_zero(alike))) return match;
  }
  if (ranking.size() == near) return std::nullopt;

  const std::array tests{lows_.against(low, low), highs_.against(high, high),
                         jumps_.against(block.mean_jump, block.mean_jump)};
  const vector::SlotSet found = vector::overlaps(tests, ranking.size());
  if (found == vector::SlotSet{}) return std::nullopt;
  for (std::size_t rank = near; rank < ranking.size() && trials < max_trials; ++rank) {
    if ((found[ranking[rank] / 64] >> ranking[rank] % 64 & 1U) != 0 && attempt(rank)) return match;
  }
  return std::nullopt;
}

}  // namespace lem::guarded
