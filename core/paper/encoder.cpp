#include <optional>

#include "core/paper/paper.hpp"
#include "core/paper/state.hpp"
#include "core/paper/transform.hpp"
#include "core/profile/similarity.hpp"
#include "core/vector/slot_table.hpp"

namespace lem::paper {
namespace {

class Encoder final : public ChannelEncoder {
 public:
  Encoder(const CodecSettings& settings, std::size_t max_count)
      : state_(settings, max_count),
        sorted_differences_(settings.dictionary_size, state_.dictionary.entry_size()),
        ks_limit_(ks_limit(state_.dictionary.entry_size(), settings.alpha)),
        differences_(state_.standard() ? 0 : state_.dictionary.entry_size()),
        sorted_(state_.dictionary.entry_size()) {}

  void encode(std::span<const double> values, bool closing, Bytes& out, ChannelStats& stats) override {
    const std::size_t start = out.size();
    const std::size_t size = state_.settings.block_size;
    count_at_ = start;
    for (; values.size() >= size; values = values.subspan(size)) {
      const auto block = values.first(size);
      const bool finite = all_finite(block);
      const auto slot = finite ? find(block) : std::nullopt;
      if (slot) {
        put_hit(*slot, block.front(), out);
      } else {
        put_miss(block, finite, out);
      }
      ++(slot ? stats.hits : stats.misses);
    }
    if (closing && state_.single()) end_run(out);
    stats.payload_bytes += out.size() - start;
    stats.partial_bytes += values.size_bytes();
    put_values(out, values);
  }

  void save(Bytes& out) const override { state_.save(out); }

 private:
  /// The first slot that is exchangeable with `block`. Leaves the block in `differences_` and `sorted_`.
  std::optional<std::size_t> find(std::span<const double> block) {
    if (!state_.standard()) differences(state_.settings, block, differences_);
    sort_block(state_.standard() ? block : differences_, sorted_);
    const Dictionary& entries = state_.standard() ? state_.dictionary : sorted_differences_;
    const std::optional<double> tolerance = state_.settings.tolerance;
    // One pair of the KS test, and the ends, are checked across the whole dictionary at once. Few entries pass.
    const auto [low, high] = middle_pair(sorted_);
    const std::array tests{middles_.against(low, high), lows_.against(sorted_.front(), sorted_.front()),
                           highs_.against(sorted_.back(), sorted_.back())};
    const vector::SlotSet found = vector::overlaps(std::span(tests).first(tolerance ? 3 : 1), entries.size());
    for (std::size_t word = 0; word * 64 < entries.size(); ++word) {
      for (std::uint64_t bits = found[word]; bits != 0; bits &= bits - 1) {
        const std::size_t slot = word * 64 + std::countr_zero(bits);
        if (ks_match(sorted_, entries[slot], ks_limit_) &&
            (!tolerance || ends_match(sorted_, entries[slot], *tolerance)))
          return slot;
      }
    }
    return std::nullopt;
  }

  /// Two blocks pass the middle pair of the KS test exactly if these intervals overlap.
  [[nodiscard]] std::pair<double, double> middle_pair(std::span<const double> sorted) const {
    constexpr double endless = std::numeric_limits<double>::infinity();
    if (ks_limit_ >= sorted.size()) return {-endless, endless};
    const std::size_t i = (sorted.size() - ks_limit_) / 2;
    return {sorted[i], sorted[i + ks_limit_]};
  }

  /// Enters the block in `sorted_` in the tables that `find` looks at first.
  void index(std::size_t slot, bool finite) {
    const double unusable = std::numeric_limits<double>::quiet_NaN();
    const auto [low, high] = finite ? middle_pair(sorted_) : std::pair{unusable, unusable};
    middles_.set(slot, low, high);
    if (!state_.settings.tolerance) return;
    // A little wider than the exact check that follows, whose rounding differs.
    const double width = (sorted_.back() - sorted_.front()) * *state_.settings.tolerance;
    const double slack = width * (1 + 1e-9) + (std::abs(sorted_.front()) + std::abs(sorted_.back())) * 1e-15;
    lows_.set(slot, sorted_.front() - slack, sorted_.front() + slack);
    highs_.set(slot, sorted_.back() - slack, sorted_.back() + slack);
  }

  void put_hit(std::size_t slot, double base, Bytes& out) {
    if (!state_.single()) out.push_back(static_cast<std::uint8_t>(slot));
    if (state_.standard()) {
      ++state_.shuffles;
    } else {
      put_fixed(out, base);
    }
    if (state_.single() && ++state_.run == state_.max_count) put_count(out);
  }

  void put_miss(std::span<const double> block, bool finite, Bytes& out) {
    if (state_.single()) {
      end_run(out);
    } else {
      if (state_.dictionary.full()) out.push_back(overwrite_marker);
      out.push_back(static_cast<std::uint8_t>(state_.dictionary.next()));
    }
    if (state_.standard() || !finite) {
      put_values(out, block);
    } else {
      put_fixed(out, block.front());
      put_values(out, differences_);
    }
    count_at_ = out.size();

    index(state_.dictionary.next(), finite);
    const auto keep = [&](std::span<const double> entry) { return finite ? entry : entry.first(0); };
    state_.dictionary.add(keep(state_.standard() ? sorted_ : differences_));
    if (!state_.standard()) sorted_differences_.add(keep(sorted_));
  }

  void put_count(Bytes& out) {
    out.insert(out.begin() + static_cast<std::ptrdiff_t>(count_at_), static_cast<std::uint8_t>(state_.run));
    count_at_ = out.size();
    state_.run = 0;
  }

  /// In the paper's layout, only a new entry can follow a count below the maximum, so the old one is of no more use.
  void end_run(Bytes& out) {
    if (state_.dictionary.size() == 0) return;
    put_count(out);
    state_.dictionary.clear();
    sorted_differences_.clear();
  }

  State state_;
  Dictionary sorted_differences_;  ///< slot for slot beside the state's entries; empty in standard mode
  std::size_t ks_limit_;
  vector::SlotIntervals middles_;
  vector::SlotIntervals lows_;
  vector::SlotIntervals highs_;
  std::vector<double> differences_;
  std::vector<double> sorted_;
  std::size_t count_at_ = 0;  ///< where the open run's count goes: before its base values in this section
};

}  // namespace

std::unique_ptr<ChannelEncoder> make_encoder(const CodecSettings& settings, std::size_t max_count) {
  return std::make_unique<Encoder>(settings, max_count);
}

}  // namespace lem::paper
