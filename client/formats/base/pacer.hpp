#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

#include "core/base/bytes.hpp"

namespace lem::formats {

/// Says when each row of a recording is due, counted from the start of a replay.
class Pacer {
 public:
  using Seconds = std::chrono::duration<double>;
  /// A longer gap in the recording is shortened to this, so that a clock which jumps by years does not stall a replay.
  static constexpr Seconds longest_gap{10};

  explicit Pacer(double speed) : speed_(speed) {}

  /// Takes the rows' times in their order.
  Seconds due(Timestamp time) {
    const std::int64_t now = time.time_since_epoch().count();
    const std::chrono::nanoseconds step(wrapping_sub(now, previous_.value_or(now)));
    previous_ = now;
    elapsed_ += std::clamp<Seconds>(step, {}, longest_gap);
    return elapsed_ / speed_;
  }

 private:
  double speed_;
  std::optional<std::int64_t> previous_;
  Seconds elapsed_{};
};

}  // namespace lem::formats
