#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "server/base/clock.hpp"

namespace lem::server {

/// How long live frames took from the arrival of their oldest row to their write, as shares of `max_latency`.
struct Delays {
  static constexpr std::array limits{0.25, 0.5, 0.75, 0.9, 0.925, 0.95, 0.975, 1.0, 1.05, 1.1, 1.25, 1.5, 2.0, 5.0};

  /// Frames up to each limit and above the one before; then those above all.
  std::array<std::uint64_t, limits.size() + 1> counts{};
  double sum = 0;
};

/// Thread-safe.
class DelayCounter {
 public:
  void add(Duration delay, Duration max_latency) {
    const double share = std::chrono::duration<double>(std::max(delay, Duration{})) / max_latency;
    counts_[std::ranges::lower_bound(Delays::limits, share) - Delays::limits.begin()].fetch_add(
        1, std::memory_order_relaxed);
    sum_.fetch_add(share, std::memory_order_relaxed);
  }

  [[nodiscard]] Delays delays() const {
    Delays all{.sum = sum_};
    std::ranges::copy(counts_, all.counts.begin());
    return all;
  }

 private:
  std::array<std::atomic<std::uint64_t>, Delays::limits.size() + 1> counts_{};
  std::atomic<double> sum_ = 0;
};

}  // namespace lem::server
