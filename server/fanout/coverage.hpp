#pragma once

#include <map>
#include <vector>

#include "server/base/clock.hpp"

namespace lem::server {

struct TimeSpan {
  Timestamp from;
  Timestamp until;
};

/// The times that some frames cover, in whatever order they came.
class Coverage {
 public:
  /// A hole of up to this many seconds is too short to speak of.
  static constexpr double margin = 1;

  /// `period` is the seconds between rows, or 0.
  void add(Timestamp earliest, Timestamp latest, double period);
  /// The holes in `window`, in order. One that begins at the earliest possible time is none.
  [[nodiscard]] std::vector<TimeSpan> holes(TimeSpan window, double period) const;
  [[nodiscard]] bool empty() const { return spans_.empty(); }

 private:
  std::map<Timestamp, Timestamp> spans_;
};

}  // namespace lem::server
