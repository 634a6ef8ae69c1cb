#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lem/rows.hpp"

// docs/events.md defines each kind and threshold.
namespace lem::events {

enum class EventKind { sag, swell, step, frequency, oscillation };

[[nodiscard]] std::string_view to_string(EventKind kind);
/// Reads what `to_string` gives. Throws for anything else.
[[nodiscard]] EventKind parse_event_kind(std::string_view text);

struct Event {
  EventKind kind = EventKind::sag;
  std::vector<std::string> channels;  ///< all that show it
  Timestamp start;                    ///< the time of its first row
  Timestamp end;                      ///< and of its last
  /// How far `measured_on` went from its reference, with a sign; of an oscillation, the largest amplitude.
  double size = 0;
  std::string_view unit = "%";    ///< of `size`: "%" of the reference, or "Hz"
  std::string measured_on;        ///< the channel in which it is largest
  std::optional<double> reached;  ///< in that channel's unit: the furthest value, or the one after a step
  std::optional<double> hertz;    ///< of an oscillation
  bool ongoing = false;           ///< it was not seen to end
};

/// A few words on its size, such as "to 37.8% on L2MAG".
[[nodiscard]] std::string describe(const Event& event);

/// Sorts by start, and joins reports of one event that overlap.
void consolidate(std::vector<Event>& events);

struct Thresholds {
  // In percent of the reference.
  double sag = 90;
  double swell = 110;
  double hysteresis = 2;
  double step = 0.4;
  double current_step = 20;
  double oscillation = 0.01;
  double current_oscillation = 0.3;
  // In Hz.
  double frequency = 0.1;
  double frequency_oscillation = 0.001;
  std::optional<double> nominal_hz;  ///< otherwise 50 or 60, whichever is nearer
};

/// Throws for a threshold that is out of range.
void validate(const Thresholds& thresholds);

}  // namespace lem::events
