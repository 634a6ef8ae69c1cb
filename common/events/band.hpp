#pragma once

#include "common/events/finder.hpp"

namespace lem::events {

/// Evenly spaced values of all watched channels.
struct Series {
  std::vector<Timestamp> times;
  std::vector<std::vector<double>> values;

  struct State {
    double level = 0;                         ///< of which a magnitude's amplitudes are shares
    Timestamp dead_until = Timestamp::min();  ///< the last time at which it was not live
  };
  std::vector<State> states;
};

/// A peak in one channel's spectrum, in one window.
struct Sighting {
  std::size_t channel = 0;
  double hertz = 0;
  double amplitude = 0;   ///< in percent or Hz, by the channel's quantity
  double weight = 0;      ///< the amplitude over its threshold
  bool is_clear = false;  ///< enough to begin an oscillation, and not only to continue one
};

/// What one window shows.
struct Window {
  std::size_t band = 0;
  Timestamp first;
  Timestamp from;  ///< the middle part, which no other window of its band stands for
  Timestamp until;
  Timestamp last;
  bool is_first = false;  ///< of its band
  double resolution = 0;  ///< in Hz
  std::vector<Sighting> sightings;
};

/// Watches the spectrum from about a twentieth of its rate upward, and hands a quarter of its rows down to a slower
/// band. Every oscillation is thus looked at in windows of a similar number of cycles.
class Band {
 public:
  /// `depth` is 0 at the stream's own rate.
  Band(const Setting& setting, std::size_t depth);

  /// To be appended to.
  [[nodiscard]] Series& series() { return series_; }
  /// Appends the windows that are complete in this band and those below it, and drops the rows that none will need.
  void advance(std::vector<Window>& windows);

 private:
  void hand_down();
  [[nodiscard]] Window look(std::size_t first);
  void look_at(std::size_t channel, std::span<const double> values, Window& window);

  const Setting& setting_;
  std::size_t depth_;
  std::size_t size_;  ///< of a window, in steps from row to row
  std::size_t hop_;
  Series series_;
  std::size_t next_window_ = 0;  ///< where each begins in `series_`
  std::size_t next_output_ = 0;
  bool has_looked_ = false;
  std::vector<std::vector<float>> usual_;  ///< by channel and bin: about the median power of the recent windows
  std::unique_ptr<Band> slower_;
};

}  // namespace lem::events
