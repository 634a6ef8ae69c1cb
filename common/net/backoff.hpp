#pragma once

#include <algorithm>
#include <chrono>
#include <random>

namespace lem::net {

/// Pauses between attempts to connect. They double up to a limit, and are jittered so that peers which lost the same
/// link do not all return at once.
class Backoff {
 public:
  Backoff(std::chrono::milliseconds first, std::chrono::milliseconds longest, unsigned seed = std::random_device{}())
      : first_(first), longest_(longest), current_(first), random_(seed) {}

  [[nodiscard]] std::chrono::milliseconds next() {
    const auto pause = std::uniform_int_distribution(current_.count() / 2, current_.count())(random_);
    current_ = std::min(current_ * 2, longest_);
    return std::chrono::milliseconds(pause);
  }

  void reset() { current_ = first_; }

 private:
  std::chrono::milliseconds first_;
  std::chrono::milliseconds longest_;
  std::chrono::milliseconds current_;
  std::minstd_rand random_;
};

}  // namespace lem::net
