#pragma once

#include <algorithm>
#include <chrono>

#include "common/text/time_span.hpp"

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

[[nodiscard]] inline Timestamp wall_time() {
  return std::chrono::system_clock::now();
}

}  // namespace lem::server
