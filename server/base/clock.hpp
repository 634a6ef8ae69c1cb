#pragma once

#include <algorithm>
#include <chrono>

#include "lem/rows.hpp"

namespace lem::server {

using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;
using Duration = std::chrono::nanoseconds;

inline constexpr Instant never = Instant::max();

/// When input came that may have waited in a socket: its first byte not before `earliest`, and its last at `latest`.
struct ArrivalSpan {
  ArrivalSpan(Instant instant = {}) : earliest(instant), latest(instant) {}
  ArrivalSpan(Instant first, Instant last) : earliest(first), latest(last) {}

  /// Takes in `other` too.
  void extend(ArrivalSpan other) { *this = {std::min(earliest, other.earliest), std::max(latest, other.latest)}; }

  Instant earliest;
  Instant latest;
};

/// Negative if `to` is the earlier. Any two stamps are safe, although their difference may not fit in a Duration.
[[nodiscard]] inline double seconds_between(Timestamp from, Timestamp to) {
  const auto bits = [](Timestamp time) { return static_cast<std::uint64_t>(time.time_since_epoch().count()); };
  return to >= from ? static_cast<double>(bits(to) - bits(from)) / 1e9
                    : -static_cast<double>(bits(from) - bits(to)) / 1e9;
}

[[nodiscard]] inline Timestamp wall_time() {
  return std::chrono::system_clock::now();
}

}  // namespace lem::server
