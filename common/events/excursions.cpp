#include <algorithm>
#include <cmath>

#include "common/events/finder.hpp"

namespace lem::events {
namespace {

/// The jump of an angle in a fault shows as a spike of frequency, which can reach into two blocks.
constexpr int least_blocks = 3;
constexpr double least_seconds = 0.5;
/// A channel whose values are no further than this from 0 holds the deviation.
constexpr double largest_deviation = 5;
/// The share of the threshold under which an excursion ends.
constexpr double release = 0.8;
/// Blocks without a believable frequency, after which an excursion is given up.
constexpr int patience = 8;
/// No grid runs this far from its nominal frequency, as a share of it; a PMU without a signal says such things.
constexpr double implausible = 0.25;

class ExcursionFinder final : public Finder {
 public:
  explicit ExcursionFinder(const Setting& setting) : setting_(setting), nominal_(setting.thresholds.nominal_hz) {}

  void add(const Block& block, std::vector<Event>& found) override {
    const double threshold = setting_.thresholds.frequency;
    std::optional<double> furthest;
    for (std::size_t i = 0; i < block.traces.size(); ++i) {
      const auto away = deviation(i, block.traces[i]);
      if (away && std::abs(*away) >= std::abs(furthest.value_or(0))) furthest = away;
    }
    blind_ = furthest ? 0 : blind_ + 1;
    const double holds = (blocks_ >= least_blocks ? release : 1) * threshold;
    if (draft_ && (furthest ? *furthest * sign_ <= holds : blind_ >= patience)) {
      if (counts()) found.push_back(draft_->event(!furthest));
      draft_.reset();
      blocks_ = 0;
    }
    if (!furthest || (!draft_ && std::abs(*furthest) <= threshold)) return;
    sign_ = std::copysign(1.0, *furthest);
    blocks_ = std::min(blocks_ + 1, least_blocks);
    for (std::size_t i = 0; i < block.traces.size(); ++i) {
      const Trace& trace = block.traces[i];
      const double away = deviation(i, trace).value_or(0);
      if (away * sign_ <= (draft_ ? holds : threshold)) continue;
      for (std::size_t row = 0; row < trace.values.size(); ++row) {
        if (!((trace.values[row] - trace.mean + away) * sign_ > release * threshold)) continue;
        if (!draft_) draft_.emplace(setting_, EventKind::frequency, block.times[row]);
        draft_->end = std::max(draft_->end, block.times[row]);
      }
      if (draft_ && away * sign_ > threshold)
        draft_->note(i, away, nominal_ ? std::optional(*nominal_ + away) : std::nullopt);
    }
  }

  void remaining(std::vector<Event>& found) const override {
    if (counts()) found.push_back(draft_->event(true));
  }

 private:
  [[nodiscard]] bool counts() const {
    return draft_ && blocks_ >= least_blocks && seconds_between(draft_->start, draft_->end) >= least_seconds;
  }

  std::optional<double> deviation(std::size_t channel, const Trace& trace) {
    const Quantity quantity = setting_.channels[channel].quantity;
    if (quantity < Quantity::frequency || !trace.live) return std::nullopt;
    if (quantity == Quantity::slip || (!is_absolute_ && std::abs(trace.mean) < largest_deviation)) return trace.mean;
    const double nominal = nominal_.value_or(trace.mean < 55 ? 50 : 60);
    if (std::abs(trace.mean / nominal - 1) > implausible) return std::nullopt;
    nominal_ = nominal;
    is_absolute_ = true;
    return trace.mean - nominal;
  }

  const Setting& setting_;
  std::optional<double> nominal_;
  std::optional<Draft> draft_;
  bool is_absolute_ = false;
  double sign_ = 0;
  int blocks_ = 0;
  int blind_ = 0;
};

}  // namespace

std::unique_ptr<Finder> make_excursion_finder(const Setting& setting) {
  return std::make_unique<ExcursionFinder>(setting);
}

}  // namespace lem::events
