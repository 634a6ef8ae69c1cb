#include "core/joint/wiring.hpp"

#include "core/layout/kind.hpp"

namespace lem::joint {

std::vector<Wiring> wiring_of(const Group& group) {
  std::vector<Wiring> all(group.size());
  int of_kind = 0;
  for (std::size_t i = 1; i < group.size(); ++i) {
    const Kind kind = group[i].kind;
    of_kind = kind == group[i - 1].kind ? of_kind + 1 : 0;
    const int to_first = static_cast<int>(i);
    const int phase = is_angle(kind) || is_magnitude(kind) ? of_kind % 3 : 0;
    if (phase != 0) {
      all[i] = {{phase, Lean::unit_gain}, phase - 1};
    } else if (is_angle(kind)) {
      all[i].lean = {to_first, Lean::unit_gain};
    } else if (is_magnitude(kind)) {
      // A current and its voltage have some noise in common, which only helps where noise is sent.
      if (group[i].codec.profile == Profile::lossless) all[i].hint = to_first;
    } else {
      // The rate follows from the frequency just before it, and a second frequency is much like the first.
      all[i].hint = kind == Kind::rocof || (kind == Kind::frequency && of_kind > 0) ? 1 : to_first;
    }
  }
  return all;
}

}  // namespace lem::joint
