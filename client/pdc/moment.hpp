#pragma once

#include <chrono>

#include "lem/rows.hpp"

namespace lem::pdc {

// In floating point, since a timestamp may be centuries from now.
using Seconds = std::chrono::duration<double>;
using Moment = std::chrono::time_point<std::chrono::steady_clock, Seconds>;

inline constexpr Moment long_ago{Seconds(-1e18)};
inline constexpr Moment far_ahead{Seconds(1e18)};

/// To within a microsecond.
[[nodiscard]] inline Seconds between(Timestamp first, Timestamp second) {
  const auto count = [](Timestamp time) { return static_cast<double>(time.time_since_epoch().count()); };
  return Seconds((count(second) - count(first)) / 1e9);
}

/// Both clocks, read together.
struct Now {
  Moment steady;
  Timestamp wall;

  [[nodiscard]] static Now read() { return {std::chrono::steady_clock::now(), std::chrono::system_clock::now()}; }
  /// When the wall clock shows `time`, unless it is set meanwhile.
  [[nodiscard]] Moment moment_of(Timestamp time) const { return steady + between(wall, time); }
};

}  // namespace lem::pdc
