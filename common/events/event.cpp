#include "common/events/event.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "common/text/time_span.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::events {
namespace {

constexpr std::array<std::string_view, 5> kind_names{"sag", "swell", "step", "frequency", "oscillation"};

bool is_same_event(const Event& earlier, const Event& later) {
  return earlier.kind == later.kind && later.start <= earlier.end &&
         (!earlier.hertz || std::abs(*earlier.hertz / later.hertz.value() - 1) < 0.05);
}

void join(Event& kept, Event other) {
  const bool other_measures = kept.measured_on == other.measured_on
                                  ? std::abs(other.size) > std::abs(kept.size)
                                  : seconds_between(other.start, other.end) > seconds_between(kept.start, kept.end);
  if (other_measures) std::swap(kept, other);
  kept.start = std::min(kept.start, other.start);
  if (other.end > kept.end || (other.end == kept.end && !other.ongoing)) kept.ongoing = other.ongoing;
  kept.end = std::max(kept.end, other.end);
  for (std::string& name : other.channels) {
    if (std::ranges::find(kept.channels, name) == kept.channels.end()) kept.channels.push_back(std::move(name));
  }
}

void require(bool holds, std::string_view rule, double value) {
  if (!holds) throw Error(ErrorKind::invalid, fmt::format("{}, not {}", rule, value));
}

}  // namespace

std::string_view to_string(EventKind kind) {
  return kind_names.at(static_cast<std::size_t>(kind));
}

EventKind parse_event_kind(std::string_view text) {
  const auto* const found = std::ranges::find(kind_names, text);
  if (found == kind_names.end())
    throw Error(ErrorKind::invalid, quote(text) + " is not one of sag, swell, step, frequency and oscillation");
  return static_cast<EventKind>(found - kind_names.begin());
}

std::string describe(const Event& event) {
  switch (event.kind) {
    case EventKind::sag:
    case EventKind::swell:
      return fmt::format("to {:.1f}% on {}", std::max(0.0, 100 + event.size), event.measured_on);
    case EventKind::step:
      return fmt::format("{:+.2f}% on {}", event.size, event.measured_on);
    case EventKind::frequency:
      return event.reached ? fmt::format("to {:.3f} Hz on {}", *event.reached, event.measured_on)
                           : fmt::format("{:+.3f} Hz on {}", event.size, event.measured_on);
    case EventKind::oscillation:
      break;
  }
  const bool in_hertz = event.unit == "Hz";
  const double size = in_hertz ? 1000 * event.size : event.size;
  return fmt::format("{:.3g} Hz, ±{:.{}f}{} on {}", event.hertz.value_or(0), size,
                     size < 0.1  ? 3
                     : size < 10 ? 2
                                 : 0,
                     in_hertz ? " mHz" : "%", event.measured_on);
}

void consolidate(std::vector<Event>& events) {
  std::ranges::sort(events, {}, [](const Event& one) { return std::tuple(one.start, one.kind, one.hertz, one.end); });
  std::vector<Event> joined;
  std::vector<std::size_t> open;  // those that later ones may still overlap
  for (Event& event : events) {
    std::erase_if(open, [&](std::size_t i) { return joined[i].end < event.start; });
    const auto same = std::ranges::find_if(open, [&](std::size_t i) { return is_same_event(joined[i], event); });
    if (same != open.end()) {
      join(joined[*same], std::move(event));
    } else {
      open.push_back(joined.size());
      joined.push_back(std::move(event));
    }
  }
  events = std::move(joined);
}

void validate(const Thresholds& thresholds) {
  require(thresholds.sag > 0 && thresholds.sag < 100, "a sag begins between 0 and 100%", thresholds.sag);
  require(thresholds.swell > 100, "a swell begins above 100%", thresholds.swell);
  require(thresholds.hysteresis >= 0, "the hysteresis is 0 or more", thresholds.hysteresis);
  for (const double size : {thresholds.step, thresholds.current_step}) require(size > 0, "a step is above 0%", size);
  for (const double size : {thresholds.oscillation, thresholds.current_oscillation, thresholds.frequency_oscillation})
    require(size > 0, "an oscillation's amplitude is above 0", size);
  require(thresholds.frequency > 0, "a frequency excursion is above 0 Hz", thresholds.frequency);
  require(thresholds.nominal_hz.value_or(1) > 0, "the nominal frequency is above 0", thresholds.nominal_hz.value_or(1));
}

}  // namespace lem::events
