#include <algorithm>
#include <array>
#include <cmath>
#include <deque>

#include "common/events/finder.hpp"

namespace lem::events {
namespace {

// In blocks: a level, the change, and another level.
constexpr std::size_t level_length = 8;
constexpr std::size_t change_length = 2;
constexpr std::size_t whole_length = 2 * level_length + change_length;
/// How far a level may wander, as a share of the step. A ramp or a swing wanders further.
constexpr double steadiness = 0.3;
/// Blocks for which a step waits for the other channels, and in which one channel does not report it twice.
constexpr int gathering = 4;

class StepFinder final : public Finder {
 public:
  explicit StepFinder(const Setting& setting) : setting_(setting) {
    for (std::size_t i = 0; i < setting.channels.size(); ++i) {
      const Quantity quantity = setting.channels[i].quantity;
      if (quantity == Quantity::voltage) channels_.push_back({i, setting.thresholds.step});
      if (quantity == Quantity::current) channels_.push_back({i, setting.thresholds.current_step});
    }
  }

  void add(const Block& block, std::vector<Event>& found) override {
    for (Magnitude& magnitude : channels_) {
      std::deque<Trace>& recent = magnitude.recent;
      recent.emplace_back(block.traces[magnitude.channel]).values = {};
      if (std::isnan(recent.back().mean)) recent.clear();
      if (recent.size() > whole_length) recent.pop_front();
      if (magnitude.resting > 0) {
        --magnitude.resting;
      } else if (recent.size() == whole_length) {
        judge(magnitude);
      }
    }
    if (!draft_ || ++age_ < gathering) return;
    remaining(found);
    draft_.reset();
  }

  void remaining(std::vector<Event>& found) const override {
    if (draft_) found.push_back(draft_->event(false));
  }

 private:
  struct Magnitude {
    std::size_t channel = 0;
    double threshold = 0;  ///< in percent
    std::deque<Trace> recent;
    int resting = 0;
  };

  struct Level {
    double value = 0;
    double spread = 0;
    bool is_live = true;
  };

  static Level level_of(const std::deque<Trace>& recent, std::size_t first) {
    std::array<double, level_length> means{};
    std::size_t live = 0;
    for (std::size_t i = 0; i < level_length; ++i) {
      means[i] = recent[first + i].mean;
      live += recent[first + i].live ? 1 : 0;
    }
    const auto [least, greatest] = std::ranges::minmax(means);
    return {median(means), greatest - least, live + 1 >= level_length};
  }

  void judge(Magnitude& magnitude) {
    const std::deque<Trace>& recent = magnitude.recent;
    const double rough = std::abs(recent.back().mean - recent.front().mean);
    if (rough * 100 < magnitude.threshold / 4 * recent.front().mean) return;
    const Level before = level_of(recent, 0);
    const Level after = level_of(recent, level_length + change_length);
    // A voltage that is lost is a sag. One that comes, or a current that does, is a step of about 100%.
    const bool is_voltage = setting_.channels[magnitude.channel].quantity == Quantity::voltage;
    if (!after.is_live && (is_voltage || !before.is_live)) return;
    const double change = after.value - before.value;
    const double size = change / (before.is_live ? before.value : after.value) * 100;
    const double share = 100 * std::min(before.value, after.value) / std::max(before.value, after.value);
    const bool is_edge = share < std::max(setting_.thresholds.sag, 1e4 / setting_.thresholds.swell);
    if (is_voltage && before.is_live && is_edge) return;  // of a sag or a swell
    if (!(std::abs(size) >= magnitude.threshold) ||
        std::max(before.spread, after.spread) > steadiness * std::abs(change))
      return;
    const auto around = recent.begin() + level_length - 1;
    const Trace& steepest = *std::ranges::max_element(around, around + change_length + 2, {}, &Trace::jump);
    if (!draft_) {
      draft_.emplace(setting_, EventKind::step, steepest.before_jump);
      age_ = 0;
    }
    draft_->start = std::min(draft_->start, steepest.before_jump);
    draft_->end = std::max(draft_->end, steepest.after_jump);
    draft_->note(magnitude.channel, size, after.value);
    magnitude.resting = gathering;
  }

  const Setting& setting_;
  std::vector<Magnitude> channels_;
  std::optional<Draft> draft_;
  int age_ = 0;
};

}  // namespace

std::unique_ptr<Finder> make_step_finder(const Setting& setting) {
  return std::make_unique<StepFinder>(setting);
}

}  // namespace lem::events
