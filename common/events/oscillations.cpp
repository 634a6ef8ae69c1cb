#include <algorithm>
#include <cmath>
#include <utility>

#include "common/events/band.hpp"

namespace lem::events {
namespace {

/// Windows that must show a line clearly. Noise does so in one now and then.
constexpr int least_windows = 3;
/// Windows without the line, after which it has ended.
constexpr int patience = 4;
constexpr std::size_t max_tracks = 64;
/// A channel's windows are spoiled by this many blocks in a row that are not live.
constexpr int dead_blocks = 4;

class OscillationFinder final : public Finder {
 public:
  explicit OscillationFinder(const Setting& setting)
      : setting_(setting), top_(setting, 0), channels_(setting.channels.size()) {}

  void add(const Block& block, std::vector<Event>& found) override {
    if (!setting_.on_grid) return;
    append(block);
    std::vector<Window> windows;
    top_.advance(windows);
    for (const Window& window : windows) {
      for (const Sighting& sighting : window.sightings) follow(window, sighting);
      std::erase_if(tracks_, [&](Track& track) {
        if (track.band != window.band || track.seen == window.last || ++track.misses < patience) return false;
        if (track.clear_windows >= least_windows) found.push_back(event_of(track, false));
        return true;
      });
    }
  }

  void remaining(std::vector<Event>& found) const override {
    for (const Track& track : tracks_) {
      if (track.clear_windows >= least_windows) found.push_back(event_of(track, track.misses == 0));
    }
  }

 private:
  /// One oscillation, in all channels.
  struct Track {
    Draft draft;
    double latest_hertz = 0;
    double weights = 0;
    double weighted_hertz = 0;
    std::size_t band = 0;  ///< that saw it last
    Timestamp seen;        ///< the end of that window
    Timestamp seen_clearly = Timestamp::min();
    int clear_windows = 0;
    int misses = 0;
  };

  struct Input {
    double last = 0;
    int not_live = dead_blocks;  ///< blocks in a row
  };

  /// Puts the block on the grid. Missing rows lie on a straight line, those that repeat a time are left out, and a
  /// value that is no number repeats the last.
  void append(const Block& block) {
    Series& series = top_.series();
    steps_.resize(block.times.size());
    for (std::size_t row = 0; row < steps_.size(); ++row) {
      const Timestamp time = block.times[row];
      steps_[row] = last_ ? static_cast<int>(std::rint(seconds_between(*last_, time) / setting_.period)) : 1;
      for (int left = steps_[row]; left > 0; --left) {
        last_ = left == 1 ? time : *last_ + (time - *last_) / left;
        series.times.push_back(*last_);
      }
    }
    for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
      const Trace& trace = block.traces[channel];
      Input& input = channels_[channel];
      input.not_live = trace.live ? 0 : std::min(input.not_live + 1, dead_blocks);
      if (input.not_live == dead_blocks) series.states[channel].dead_until = block.times.back();
      if (trace.live) series.states[channel].level = trace.mean;
      std::vector<double>& column = series.values[channel];
      for (std::size_t row = 0; row < steps_.size(); ++row) {
        const double value = std::isnan(trace.values[row]) ? input.last : trace.values[row];
        for (int left = steps_[row]; left > 1; --left) column.push_back(input.last += (value - input.last) / left);
        if (steps_[row] > 0) column.push_back(input.last = value);
      }
    }
  }

  void follow(const Window& window, const Sighting& sighting) {
    const auto distance = [&](const Track& track) { return std::abs(track.latest_hertz - sighting.hertz); };
    auto track = std::ranges::min_element(tracks_, {}, distance);
    if (track == tracks_.end() || distance(*track) > 1.5 * window.resolution) {
      if (!sighting.is_clear || tracks_.size() == max_tracks) return;
      const Draft draft(setting_, EventKind::oscillation, window.is_first ? window.first : window.from);
      track = tracks_.insert(tracks_.end(), {draft, sighting.hertz});
    }
    track->draft.end = std::max(track->draft.end, window.until);
    track->band = window.band;
    track->seen = window.last;
    track->misses = 0;
    if (!sighting.is_clear) return;
    if (std::exchange(track->seen_clearly, window.last) != window.last)
      track->clear_windows = std::min(track->clear_windows + 1, least_windows);
    track->draft.note(sighting.channel, sighting.amplitude);
    track->latest_hertz = (track->latest_hertz + sighting.hertz) / 2;
    track->weights += sighting.weight;
    track->weighted_hertz += sighting.weight * sighting.hertz;
  }

  [[nodiscard]] Event event_of(const Track& track, bool ongoing) const {
    Event event = track.draft.event(ongoing);
    if (ongoing) event.end = last_.value();
    event.hertz = track.weighted_hertz / track.weights;
    return event;
  }

  const Setting& setting_;
  Band top_;
  std::optional<Timestamp> last_;
  std::vector<Input> channels_;
  std::vector<int> steps_;  ///< places on the grid from each row of a block to the one before
  std::vector<Track> tracks_;
};

}  // namespace

std::unique_ptr<Finder> make_oscillation_finder(const Setting& setting) {
  return std::make_unique<OscillationFinder>(setting);
}

}  // namespace lem::events
