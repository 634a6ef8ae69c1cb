#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/events/finder.hpp"

namespace lem::events {
namespace {

/// Of the sliding reference, as in IEC 61000-4-30.
constexpr double time_constant = 60;
/// A voltage that stays away for longer is the new normal, and must not hide later events.
constexpr double longest_event = 60;
/// Blocks in a row after which a channel is taken to be live, or no longer.
constexpr int settling_blocks = 6;
/// A reference of fewer blocks may have been taken in a sag. A swell of more seconds than this shows that it was.
constexpr double established_blocks = 4;
constexpr double longest_doubtful_swell = 2;
/// After about an hour at another level, that is the only one.
constexpr double blocks_to_be_normal = 4 * 3600;
/// A voltage that moves more than this share from block to block is still coming up.
constexpr double settled_share = 0.01;

class SagFinder final : public Finder {
 public:
  SagFinder(const Setting& setting, std::vector<double>& normals) : setting_(setting), normals_(normals) {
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
    double last_mean = 0;
  };

  /// Sags, or swells.
  struct Side {
    EventKind kind = EventKind::sag;
    double sign = 0;
    double begins = 0;  ///< percent away from the reference
    double ends = 0;
    std::optional<Draft> draft;
  };

  /// A voltage that has been away for long, or since before a hole, may return to its normal without an event.
  [[nodiscard]] double percent_away(const Side& side, const Phase& phase, double value) const {
    const double normal = normals_[phase.channel] != 0 ? normals_[phase.channel] : phase.reference;
    return (value / (side.sign < 0 ? std::min(normal, phase.reference) : std::max(normal, phase.reference)) - 1) * 100;
  }

  static void take_up(Phase& phase, const Trace& trace) {
    if (phase.reference != 0 || std::isnan(trace.mean)) return;
    const double before = std::exchange(phase.last_mean, trace.mean);
    const bool has_settled = before == 0 || std::abs(trace.mean / before - 1) < settled_share;
    phase.contrary = !trace.live ? 0 : has_settled ? phase.contrary + 1 : std::max(phase.contrary - 1, 0);
    if (phase.contrary < settling_blocks) return;
    std::vector<double> values;
    std::ranges::copy_if(trace.values, std::back_inserter(values), [](double value) { return !std::isnan(value); });
    phase = {phase.channel, std::max(0.0, median(values)), 1, 0};
  }

  void follow(Phase& phase, const Trace& trace, double share) {
    if (phase.reference == 0 || std::isnan(trace.mean)) return;
    double& normal = normals_[phase.channel];
    const auto is_normal = [&](double value) {
      return std::ranges::all_of(sides_,
                                 [&](const Side& side) { return side.sign * (value / normal - 1) * 100 <= side.ends; });
    };
    if (normal != 0 && !is_normal(phase.reference) && is_normal(trace.mean)) phase.reference = normal;
    phase.reference += (trace.mean - phase.reference) * std::max(share, 1 / ++phase.blocks);
    if (phase.blocks >= established_blocks &&
        (normal == 0 || is_normal(phase.reference) || phase.blocks > blocks_to_be_normal))
      normal = phase.reference;
    phase.contrary = trace.live ? 0 : phase.contrary + 1;
    if (phase.contrary == settling_blocks) phase = {phase.channel, 0, 0, 0};
  }

  [[nodiscard]] bool may_begin(const Side& side, const Block& block) const {
    return std::ranges::any_of(phases_, [&](const Phase& phase) {
      const Trace& trace = block.traces[phase.channel];
      return phase.reference != 0 &&
             side.sign * percent_away(side, phase, side.sign < 0 ? trace.least : trace.greatest) > side.begins;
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
      const double away = percent_away(side, phase, value);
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
    const bool is_doubtful = side.kind == EventKind::swell && std::ranges::none_of(phases_, [&](const Phase& phase) {
                               return side.draft->shows_in(phase.channel) && normals_[phase.channel] != 0;
                             });
    if (lasts && seconds_between(side.draft->start, time) < (is_doubtful ? longest_doubtful_swell : longest_event))
      return;
    if (!lasts || !is_doubtful) found.push_back(side.draft->event(lasts));
    for (Phase& phase : phases_) {
      if (!lasts || !side.draft->shows_in(phase.channel)) continue;
      phase = {phase.channel, 0, 0, is_doubtful ? 0 : settling_blocks - 1};
    }
    side.draft.reset();
  }

  const Setting& setting_;
  std::vector<double>& normals_;
  std::vector<Phase> phases_;
  std::array<Side, 2> sides_;
};

}  // namespace

std::unique_ptr<Finder> make_sag_finder(const Setting& setting, std::vector<double>& normals) {
  return std::make_unique<SagFinder>(setting, normals);
}

}  // namespace lem::events
