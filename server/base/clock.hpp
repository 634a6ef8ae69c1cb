#pragma once

#include <chrono>

#include "lem/rows.hpp"

namespace lem::server {

using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;
using Duration = std::chrono::nanoseconds;

inline constexpr Instant never = Instant::max();

[[nodiscard]] inline Timestamp wall_time() {
  return std::chrono::system_clock::now();
}

}  // namespace lem::server
