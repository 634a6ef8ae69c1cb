#pragma once

#include <optional>
#include <vector>

#include "core/joint/two_way.hpp"
#include "core/layout/groups.hpp"

// How the members of a group lean on earlier ones.
namespace lem::joint {

/// A channel is coded as its *own part*: what is left when `gain` times its leader has been taken off.
struct Lean {
  static constexpr int unit_gain = 64;
  static constexpr Limits<int> gains{-(1 << 20), 1 << 20, "gain"};

  int leader = 0;  ///< how many members earlier it comes; 0 for none
  int gain = 0;

  [[nodiscard]] double factor() const { return leader == 0 ? 0 : gain / double{unit_gain}; }
  bool operator==(const Lean&) const = default;
};

/// What a member's kind and place in its group say.
struct Wiring {
  Lean lean;     ///< until the encoder sends another
  int hint = 0;  ///< how many members earlier comes one whose surprises help to predict this one's; 0 for none
};

/// Each three channels of a kind are taken for the phases of one circuit.
[[nodiscard]] std::vector<Wiring> wiring_of(const Group& group);

}  // namespace lem::joint
