#pragma once

#include <memory>
#include <span>

#include "common/events/event.hpp"
#include "common/text/time_span.hpp"

// What the Detector gives to the finder of each kind of event.
namespace lem::events {

/// In the order in which they are preferred for an event's size.
enum class Quantity {
  voltage,
  current,
  frequency,
  slip,  ///< the frequency less its nominal value, from the turning of a voltage's angle
};

/// A channel that is searched.
struct Watched {
  std::string name;
  Quantity quantity = Quantity::voltage;
  std::size_t column = 0;
};

/// What the finders of one run of rows share.
struct Setting {
  std::vector<Watched> channels;
  Thresholds thresholds;
  double period = 0;    ///< seconds from row to row
  bool on_grid = true;  ///< each row has a time of its own, so the times tell which rows are missing
};

/// One channel's part of a block.
struct Trace {
  std::span<const double> values;  ///< NaN where there is no usable one
  double mean = 0;                 ///< NaN if there is none at all
  double least = 0;
  double greatest = 0;
  double jump = 0;  ///< the largest change from a row to the next
  Timestamp before_jump;
  Timestamp after_jump;
  bool calm = false;     ///< most rows are close to the one before
  bool orderly = false;  ///< at least they are not far from it, as they are in the noise of a dead line
  bool live = false;     ///< it measures something; see BlockMaker
};

/// Consecutive rows of about a quarter of a second.
struct Block {
  std::span<const Timestamp> times;
  std::vector<Trace> traces;  ///< as Setting::channels
};

/// An event in the making, to which each channel adds what it shows.
class Draft {
 public:
  Draft(const Setting& setting, EventKind kind, Timestamp first);

  /// `size` is in percent or Hz, by the channel's quantity.
  void note(std::size_t channel, double size, std::optional<double> reached = {});
  [[nodiscard]] bool shows_in(std::size_t channel) const { return shown_[channel]; }
  [[nodiscard]] Event event(bool ongoing) const;

  Timestamp start;
  Timestamp end;

 private:
  const Setting* setting_;
  EventKind kind_;
  std::vector<bool> shown_;
  std::optional<std::size_t> largest_;
  double size_ = 0;
  std::optional<double> reached_;
};

/// Searches one unbroken run of rows. Its setting outlives it.
class Finder {
 public:
  virtual ~Finder() = default;

  /// Appends the events that have ended.
  virtual void add(const Block& block, std::vector<Event>& found) = 0;
  /// Appends those that would be reported if no row followed.
  virtual void remaining(std::vector<Event>& found) const = 0;
};

/// `normals` holds each channel's last established reference, or 0, from one run to the next.
[[nodiscard]] std::unique_ptr<Finder> make_sag_finder(const Setting& setting, std::vector<double>& normals);
[[nodiscard]] std::unique_ptr<Finder> make_step_finder(const Setting& setting);
[[nodiscard]] std::unique_ptr<Finder> make_excursion_finder(const Setting& setting);
[[nodiscard]] std::unique_ptr<Finder> make_oscillation_finder(const Setting& setting);

/// Reorders `values`, which must be numbers and not none.
[[nodiscard]] double median(std::span<double> values);

}  // namespace lem::events
