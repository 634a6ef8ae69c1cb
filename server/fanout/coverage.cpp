#include "server/fanout/coverage.hpp"

namespace lem::server {
namespace {

bool is_hole(Timestamp from, Timestamp until, double period) {
  return seconds_between(from, until) > std::max(Coverage::margin, 2 * period);
}

}  // namespace

void Coverage::add(Timestamp earliest, Timestamp latest, double period) {
  // Past this many, a span joins its neighbours, and the holes between them are forgotten.
  constexpr std::size_t most_spans = 256;
  const bool is_full = spans_.size() >= most_spans;
  auto next = spans_.upper_bound(earliest);
  if (next != spans_.begin() && (is_full || !is_hole(std::prev(next)->second, earliest, period))) --next;
  if (next != spans_.end() && is_full) latest = std::max(latest, next->first);
  for (; next != spans_.end() && !is_hole(latest, next->first, period); next = spans_.erase(next)) {
    earliest = std::min(earliest, next->first);
    latest = std::max(latest, next->second);
  }
  spans_.emplace(earliest, latest);
}

std::vector<TimeSpan> Coverage::holes(TimeSpan window, double period) const {
  std::vector<TimeSpan> found;
  const auto note = [&](Timestamp until) {
    until = std::min(until, window.until);
    if (window.from != Timestamp::min() && is_hole(window.from, until, period)) found.push_back({window.from, until});
  };
  for (const auto& [earliest, latest] : spans_) {
    note(earliest);
    window.from = std::max(window.from, latest);
  }
  note(window.until);
  return found;
}

}  // namespace lem::server
