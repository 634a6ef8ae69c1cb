#include "core/lossless/lattice.hpp"

#include <algorithm>

#include "lem/error.hpp"

namespace lem::lossless {

LatticeId LatticeId::from_number(std::uint64_t number) {
  if (number > first_printed + max_decimals) throw Error(ErrorKind::corrupt, "a lossless block names no known lattice");
  return LatticeId(static_cast<unsigned>(number));
}

bool LatticeId::holds(std::span<const double> values) const {
  return visit([values](auto lattice) {
    return std::ranges::all_of(values, [lattice](double value) {
      return std::bit_cast<std::uint64_t>(lattice.value(lattice.index(value))) == std::bit_cast<std::uint64_t>(value);
    });
  });
}

double LatticeId::spacing(double value) const {
  // Over several points, since printing rounds some of them together.
  return visit([size = std::abs(value)](auto lattice) {
    const std::int64_t index = lattice.index(size);
    return (lattice.value(index + 16) - lattice.value(index)) / 16;
  });
}

LatticeId coarsest_lattice(std::span<const double> values) {
  LatticeId best = LatticeId::doubles();
  const double typical = std::max(std::abs(values.front()), std::abs(values.back()));
  const auto consider = [&](LatticeId candidate) {
    if (candidate.spacing(typical) > best.spacing(typical) * 1.1 && candidate.holds(values)) best = candidate;
  };
  for (unsigned count = 0; count <= LatticeId::max_decimals; ++count) {
    if (!LatticeId::decimals(count).holds(values)) continue;
    best = LatticeId::decimals(count);
    consider(LatticeId::printed_floats(count));
    break;
  }
  if (best == LatticeId::doubles() || !LatticeId::floats().holds(values)) {
    consider(LatticeId::floats());
  } else if (LatticeId::floats().spacing(typical) >= best.spacing(typical) / 1.1) {
    best = LatticeId::floats();
  }
  consider(LatticeId::float_radians());
  return best;
}

bool coarser_than(double step, std::span<const double> values) {
  if (std::abs(values[0]) * 0x1p-24 > step && LatticeId::floats().holds(values)) return true;
  if (step >= 1) return false;
  unsigned decimals = 0;
  while (decimals < LatticeId::max_decimals && step * powers_of_ten[decimals + 1] < 1) ++decimals;
  return LatticeId::decimals(decimals).holds(values);
}

}  // namespace lem::lossless
