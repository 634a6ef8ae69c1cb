#pragma once

#include "lem/rows.hpp"

namespace lem {

/// Negative if `to` is the earlier. Any two stamps are safe, although their difference may not fit in a Duration.
[[nodiscard]] inline double seconds_between(Timestamp from, Timestamp to) {
  const auto bits = [](Timestamp time) { return static_cast<std::uint64_t>(time.time_since_epoch().count()); };
  return to >= from ? static_cast<double>(bits(to) - bits(from)) / 1e9
                    : -static_cast<double>(bits(from) - bits(to)) / 1e9;
}

}  // namespace lem
