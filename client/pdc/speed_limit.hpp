#pragma once

#include <algorithm>
#include <optional>

#include "client/formats/base/pacer.hpp"
#include "client/pdc/moment.hpp"

namespace lem::pdc {

/// Spaces the frames that are overdue, so that a PDC can take them.
class SpeedLimit {
 public:
  /// By default, times the stream's rate, but never fewer frames a second than the next.
  static constexpr double usual_speed = 8;
  static constexpr double least_rate = 100;

  /// A given `speed` goes by the frames' own times, and may be infinite.
  explicit SpeedLimit(std::optional<double> speed) : speed_(speed) {}

  /// The earliest at which the frame of `time` may leave. One that `may_hurry` need not be slower than the default.
  [[nodiscard]] Moment earliest(Timestamp time, double rate, bool may_hurry) const {
    const Seconds usual(1 / std::max(usual_speed * rate, least_rate));
    if (!speed_) return last_ + usual;
    const Seconds given = std::clamp(between(last_time_, time), Seconds(0), formats::Pacer::longest_gap) / *speed_;
    return last_ + (may_hurry ? std::min(given, usual) : given);
  }

  void note(Timestamp time, double rate, bool may_hurry, Moment now) {
    // A timer that fires a little late does not slow the frames after it.
    last_ = std::max(earliest(time, rate, may_hurry), now - Seconds(0.002));
    last_time_ = time;
  }

 private:
  std::optional<double> speed_;
  Moment last_ = long_ago;
  Timestamp last_time_{};
};

}  // namespace lem::pdc
