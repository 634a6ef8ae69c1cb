#include "core/lossless2/grid.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/joint/approximate.hpp"

namespace lem::lossless2 {
namespace {

constexpr int most_divisions = 12;

/// The smallest difference or second difference that is more than `noise`. Either is a multiple of the step.
double smallest_change(std::span<const double> values, double noise) {
  double smallest = std::numeric_limits<double>::infinity();
  for (std::size_t i = 1; i < values.size(); ++i) {
    const double step = values[i] - values[i - 1];
    for (const double change : {step, i > 1 ? step - (values[i - 1] - values[i - 2]) : 0}) {
      if (std::abs(change) > noise) smallest = std::min(smallest, std::abs(change));
    }
  }
  return smallest;
}

/// Follows a guess at the step through `sorted` values, making it more exact as the distances grow.
std::optional<double> refined(double step, double doubt, std::span<const double> sorted, double slack) {
  for (const double value : sorted.subspan(1)) {
    const double distance = value - sorted.front();
    const double count = round_even(distance / step);
    if (!(count < 0x1p40) || std::abs(distance - count * step) > 2 * slack + count * doubt) return std::nullopt;
    if (count * doubt <= 2 * slack) continue;
    step = distance / count;
    doubt = 2 * slack / count;
  }
  return step;
}

/// A nearby step with few digits is likely the very one that the device used.
double tidied(double step, double doubt) {
  for (const double power : powers_of_ten) {
    const double rounded = round_even(step * power) / power;
    if (step * power > 1e12) break;
    if (std::abs(rounded - step) <= doubt && doubt * power < 0.05) return rounded;
  }
  return step;
}

/// The grid through `sorted` values by least squares, which evens out their rounding.
Grid fitted(double step, std::span<const double> sorted) {
  const auto count = static_cast<double>(sorted.size());
  double indices = 0;
  double offs = 0;
  double squares = 0;
  double both = 0;
  for (const double value : sorted) {
    const double index = round_even((value - sorted.front()) / step);
    const double off = value - sorted.front() - index * step;
    indices += index;
    offs += off;
    squares += index * index;
    both += index * off;
  }
  const double change = (both - indices * offs / count) / (squares - indices * indices / count);
  return {step + change, sorted.front() + (offs - change * indices) / count};
}

}  // namespace

std::size_t offset_bits(const Grid& grid, lossless::LatticeId lattice, std::span<const double> values) {
  return lattice.visit([&](auto points) {
    std::size_t bits = 0;
    for (const double value : values)
      bits += offset_bits(wrapping_sub(points.index(value), points.index(grid.value(grid.index(value)))));
    return bits;
  });
}

bool fits(const Grid& grid, lossless::LatticeId lattice, std::span<const double> values) {
  const double spacing = lattice.spacing(std::max(std::abs(values.front()), std::abs(values.back())));
  if (!(grid.step > 1.5 * spacing)) return false;
  // A grid that has drifted further than this is worth renewing.
  const double slack = std::min(grid.step / 5, 64 * spacing + std::abs(grid.origin) * 0x1p-46);
  return std::ranges::all_of(values,
                             [&](double value) { return std::abs(grid.value(grid.index(value)) - value) <= slack; });
}

std::optional<Grid> find_grid(lossless::LatticeId lattice, std::span<const double> values) {
  const auto [low, high] = std::ranges::minmax(values);
  const double far = -low > high ? low : high;
  const double spacing = lattice.spacing(far);
  const double rounding = std::abs(far) * 0x1p-51;
  for (const double slack : {rounding, 1.5 * spacing + rounding}) {
    const double smallest = smallest_change(values, 4 * slack);
    const double finest = std::max(1.9 * spacing, 10 * slack);
    if (!(smallest >= finest && smallest < 1e100)) continue;
    std::vector<double> sorted(values.begin(), values.end());
    std::ranges::sort(sorted);
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    for (int divisions = 1; divisions <= most_divisions && smallest / divisions >= finest; ++divisions) {
      const std::optional<double> step = refined(smallest / divisions, 4 * slack / divisions, sorted, slack);
      if (!step) continue;
      // Any two values lie on some grid. Each further one is evidence, the more so the narrower its target.
      const double bits = joint::rough_log2(*step / std::max(spacing, 4 * slack));
      const double doubt = 2 * slack * *step / (high - low);
      const double count = round_even(far / *step);
      const bool through_zero = count != 0 && std::abs(count) * doubt < *step / 64 &&
                                std::abs(far - count * *step) <= slack + std::abs(count) * doubt;
      const double witnesses = static_cast<double>(sorted.size()) - 2 + (through_zero ? 0.5 : 0);
      if (witnesses * bits < 16) break;
      const Grid grid =
          through_zero ? Grid{tidied(far / count, slack / std::abs(count))} : Grid{tidied(*step, doubt), low};
      if (!fits(grid, lattice, values)) continue;
      const Grid other = fitted(*step, sorted);
      return 2 * offset_bits(other, lattice, values) + 32 < offset_bits(grid, lattice, values) ? other : grid;
    }
  }
  return std::nullopt;
}

}  // namespace lem::lossless2
