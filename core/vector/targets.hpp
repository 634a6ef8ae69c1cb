#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace lem::vector {

struct Target {
  std::int64_t bit = 0;
  std::string name;
};

/// The targets that this build has and this processor runs, best first. The last is plain scalar code.
[[nodiscard]] std::vector<Target> targets();
/// For tests and benchmarks, on one thread. Null goes back to the best.
void force_target(const Target* target);

}  // namespace lem::vector
