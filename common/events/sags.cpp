#include <algorithm>
#include <array>
#include <cmath>

#include "common/events/finder.hpp"

namespace lem::events {
namespace {

/// Of the sliding reference, as in IEC 61000-4-30.
constexpr double time_constant = 60;
/// A voltage that stays away for longer is the new normal, and must not hide later events.
constexpr double longest_event = 60;
/// Blocks in a row after which a channel is taken to be live, or no longer.
constexpr int settling_blocks = 6;

class SagFinder final : public Finder {
 public:
  explicit SagFinder(const Setting& setting) : setting_(setting) {
    const Thresholds& limits = setting.thresholds;
    // An event must be able to end before the voltage is all the way back.
    const auto side = [&](EventKind kind, double sign, double away) {
      return Side{kind, sign, away, away - std::min(limits.hysteresis, away / 2)};
    };
    sides_ = {side(EventKind::sag, -1, 100 - limits.sag), side(EventKind::swell, 1, limits.swell - 100)};
    for (std::size_t i = 0; i < setting.channels.size(); ++i) {
      if (setting.channels[i].quantity == Quantity::voltage) phases_.push_back({i});
    }
  }

  void add(const Block& block, std::vector<Event>& found) override {
    for (Phase& phase : phases_) take_up(phase, block.traces[phase.channel]);
    bool disturbed = false;
    for (Side& side : sides_) {
      if (!side.draft && !may_begin(side, block)) continue;
      disturbed = true;
      for (std::size_t row = 0; row < block.times.size(); ++row) judge(side, block, row, found);
    }
    if (disturbed) return;
    const double share = setting_.period * static_cast<double>(block.times.size()) / time_constant;
    for (Phase& phase : phases_) follow(phase, block.traces[phase.channel], std::min(share, 1.0));
  }

  void remaining(std::vector<Event>& found) const override {
    for (const Side& side : sides_) {
      if (side.draft) found.push_back(side.draft->event(true));
    }
  }

 private:
  struct Phase {
    std::size_t channel = 0;
    double reference = 0;                ///< zero while it is not live
    double blocks = 0;                   ///< in the reference
    int contrary = settling_blocks - 1;  ///< blocks that speak against its state; a first one is believed at once

    [[nodiscard]] double percent_away(double value) const { return (value / reference - 1) * 100; }
  };

  /// Sags, or swells.
  struct Side {
    EventKind kind = EventKind::sag;
    double sign = 0;
    double begins = 0;  ///< percent away from the reference
    double ends = 0;
    std::optional<Draft> draft;
  };

  static void take_up(Phase& phase, const Trace& trace) {
    if (phase.reference != 0 || std::isnan(trace.mean)) return;
    phase.contrary = trace.is_live() ? phase.contrary + 1 : 0;
    if (phase.contrary < settling_blocks) return;
    std::vector<double> values;
    std::ranges::copy_if(trace.values, std::back_inserter(values), [](double value) { return !std::isnan(value); });
    phase = {phase.channel, std::max(0.0, median(values)), 1, 0};
  }

  static void follow(Phase& phase, const Trace& trace, double share) {
    if (phase.reference == 0 || std::isnan(trace.mean)) return;
    phase.reference += (trace.mean - phase.reference) * std::max(share, 1 / ++phase.blocks);
    phase.contrary = trace.is_live() ? 0 : phase.contrary + 1;
    if (phase.contrary == settling_blocks) phase = {phase.channel, 0, 0, 0};
  }

  [[nodiscard]] bool may_begin(const Side& side, const Block& block) const {
    return std::ranges::any_of(phases_, [&](const Phase& phase) {
      const Trace& trace = block.traces[phase.channel];
      return phase.reference != 0 &&
             side.sign * phase.percent_away(side.sign < 0 ? trace.least : trace.greatest) > side.begins;
    });
  }

  /// An event begins with the first phase that leaves, and ends when all are back.
  void judge(Side& side, const Block& block, std::size_t row, std::vector<Event>& found) {
    const Timestamp time = block.times[row];
    bool is_away = false;
    bool is_unknown = false;
    for (const Phase& phase : phases_) {
      if (phase.reference == 0) continue;
      const double value = block.traces[phase.channel].values[row];
      const double away = phase.percent_away(value);
      if (side.sign * away > side.begins) {
        if (!side.draft) side.draft.emplace(setting_, side.kind, time);
        side.draft->note(phase.channel, away, value);
      }
      is_away = is_away || side.sign * away > side.ends;
      is_unknown = is_unknown || (std::isnan(value) && side.draft && side.draft->shows_in(phase.channel));
    }
    if (!side.draft) return;
    if (is_away) side.draft->end = time;
    const bool lasts = is_away || is_unknown;
    if (lasts && seconds_between(side.draft->start, time) < longest_event) return;
    found.push_back(side.draft->event(lasts));
    for (Phase& phase : phases_) {
      if (lasts && side.draft->shows_in(phase.channel)) phase = {phase.channel};
    }
    side.draft.reset();
  }

  const Setting& setting_;
  std::vector<Phase> phases_;
  std::array<Side, 2> sides_;
};

}  // namespace

std::unique_ptr<Finder> make_sag_finder(const Setting& setting) {
  return std::make_unique<SagFinder>(setting);
}

}  // namespace lem::events
