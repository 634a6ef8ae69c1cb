#pragma once

#include <cstddef>

namespace lem::server {

/// Tells a long message that is arriving over a thin link from a byte that is trickled now and then.
class Progress {
 public:
  static constexpr std::size_t step = 256;

  /// Counts input, and says whether it has completed another `step` bytes.
  [[nodiscard]] bool add(std::size_t bytes) {
    bytes_ += bytes;
    if (bytes_ < step) return false;
    bytes_ = 0;
    return true;
  }

 private:
  std::size_t bytes_ = 0;
};

}  // namespace lem::server
