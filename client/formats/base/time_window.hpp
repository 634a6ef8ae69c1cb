#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "lem/rows.hpp"

namespace lem::formats {

/// How many rows there are, and the span of their times.
struct Extent {
  std::uint64_t rows = 0;
  Timestamp earliest = Timestamp::max();
  Timestamp latest = Timestamp::min();

  [[nodiscard]] bool has_times() const { return earliest <= latest; }

  void add(const Extent& more) {
    rows += more.rows;
    earliest = std::min(earliest, more.earliest);
    latest = std::max(latest, more.latest);
  }

  void add(const Rows& more) {
    rows += more.size();
    for (const Timestamp time : more.times) add(Extent{0, time, time});
  }

  bool operator==(const Extent&) const = default;
};

/// The times from `from` up to, but without, `until`.
struct TimeWindow {
  std::optional<Timestamp> from;
  std::optional<Timestamp> until;

  [[nodiscard]] bool is_set() const { return from || until; }
  [[nodiscard]] bool contains(Timestamp time) const { return overlaps(time, time); }
  [[nodiscard]] bool overlaps(Timestamp earliest, Timestamp latest) const {
    return (!from || latest >= *from) && (!until || earliest < *until);
  }
};

}  // namespace lem::formats
