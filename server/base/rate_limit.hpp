#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "server/base/clock.hpp"

namespace lem::server {

/// Lets through a burst of events, and then one each `interval`.
class RateLimit {
 public:
  static constexpr int burst = 30;
  static constexpr std::chrono::seconds interval{2};

  /// If the event may pass: how many were held back since the last one that did.
  [[nodiscard]] std::optional<std::uint64_t> admit(Instant now) {
    paid_until_ = std::max(paid_until_, now);
    if (paid_until_ - now >= burst * interval - interval / 2) {
      ++held_back_;
      return std::nullopt;
    }
    paid_until_ += interval;
    return std::exchange(held_back_, 0);
  }

 private:
  Instant paid_until_ = Instant::min();
  std::uint64_t held_back_ = 0;
};

}  // namespace lem::server
