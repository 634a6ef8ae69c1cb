#pragma once

#include <chrono>
#include <optional>

#include "lem/rows.hpp"

namespace lem::recorder {

/// The times at which a frame's rows begin and end, leaving out wild ones.
struct FrameTimes {
  Timestamp first;
  Timestamp last;
};

/// Nothing for rows without times.
[[nodiscard]] std::optional<FrameTimes> times_of(const Rows& rows);
/// Whether a device can have measured at `time` by `now`, even with its clock set to some other zone.
[[nodiscard]] bool is_credible(Timestamp time, Timestamp now);

/// Decides when a stream needs a new file. It goes by the rows' own times, so that a backlog is cut up like live data,
/// and falls back on how long the file has been open. `now` is the recorder's clock.
class Rotation {
 public:
  /// `period` is positive.
  explicit Rotation(std::chrono::nanoseconds period) : period_(period) {}

  /// Notes a new file, whose first frame has `times`. Returns the time to name it after.
  Timestamp open(std::optional<FrameTimes> times, Timestamp now);
  /// Notes a frame that went into the file.
  void add(std::optional<FrameTimes> times);

  /// Whether a frame with `times` belongs in a new file.
  [[nodiscard]] bool is_due(std::optional<FrameTimes> times, Timestamp now) const;

 private:
  [[nodiscard]] std::int64_t period_of(Timestamp time) const;

  std::chrono::nanoseconds period_;
  std::optional<std::int64_t> latest_period_;  ///< in which a file has begun
  Timestamp opened_{};
  std::optional<Timestamp> last_row_;
  std::chrono::nanoseconds covered_{};  ///< by the file's rows, without their jumps
};

}  // namespace lem::recorder
