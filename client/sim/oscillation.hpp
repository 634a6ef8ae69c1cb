#pragma once

#include <limits>
#include <string_view>

namespace lem::sim {

/// A sine in all of a simulated grid's voltages and currents.
struct Oscillation {
  double hertz = 1;
  double size = 0.0005;  ///< at its start, as a share of the voltage
  double start = 0;      ///< in seconds from the first row
  double length = std::numeric_limits<double>::infinity();
  double damping = 0;  ///< the damping ratio; 0 for a forced oscillation

  /// Its value that many seconds after the first row, to the same bits on every platform.
  [[nodiscard]] double at(double seconds) const;
};

/// Reads "1.2" or "13.7,size=0.02%,start=20s,length=1min,damping=3%".
[[nodiscard]] Oscillation parse_oscillation(std::string_view text);

/// Throws unless a device of that many rows a second can show it.
void validate(const Oscillation& oscillation, unsigned rate);

}  // namespace lem::sim
