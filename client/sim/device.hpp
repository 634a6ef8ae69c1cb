#pragma once

#include <array>
#include <cstdint>

#include "client/sim/events.hpp"
#include "client/sim/noise.hpp"
#include "client/sim/oscillation.hpp"
#include "client/sim/replay.hpp"
#include "lem/rows.hpp"

namespace lem::sim {

/// A simulated µPMU on a three-phase feeder: L1MAG, L1ANG ... L3ANG, C1MAG ... C3ANG, as float32 values with angles in
/// degrees from -180 to 180. Its rows depend on the options alone: not on the platform, nor on how they are asked for.
class Device {
 public:
  static constexpr unsigned max_rate = 100'000;

  struct Options {
    std::uint64_t seed = 1;   ///< devices with one seed and rate share a grid, and so its frequency
    std::uint64_t index = 0;  ///< picks the feeder: its levels, noise and events
    unsigned rate = 120;      ///< rows a second; row i is at `start` + i × 10^9 / `rate` ns, rounded down
    double nominal_hz = 60;
    Timestamp start{};
    double events_per_minute = 2;  ///< load steps, tap changes, sags and inrushes together, on average
    std::vector<Oscillation> oscillations;
    /// If there are any, the device plays one of them instead, in turn by its index. The first on each tape starts at
    /// its first row, and the others where the seed says.
    std::vector<std::shared_ptr<const Tape>> tapes;
  };

  /// Throws for an option that is out of range.
  explicit Device(const Options& options);

  [[nodiscard]] static const Schema& schema();
  /// Replaces `out` with the next `count` rows.
  void generate(std::size_t count, Rows& out);
  /// The grid's frequency in Hz at each row of the last `generate`, and its rate of change.
  [[nodiscard]] const std::vector<double>& frequencies() const { return frequencies_; }
  [[nodiscard]] const std::vector<double>& rocofs() const { return rocofs_; }

 private:
  struct Phase {
    double volts = 0;
    double amperes = 0;
    double angle = 0;
    double lag = 0;  ///< of the current behind the voltage
    Noise voltage;
    Noise voltage_angle;
    Noise current;
    Noise current_angle;
  };

  [[nodiscard]] Timestamp time_of(std::uint64_t row) const;
  /// `swing` is the share by which oscillations move the voltage.
  double next_grid_angle(double swing);
  void write_values(Rows& out, std::size_t row);

  Options options_;
  std::uint64_t next_row_ = 0;

  Random grid_random_;
  Noise frequency_wander_;
  Noise angle_swing_;
  double deviation_hz_ = 0;
  double grid_angle_ = 0;
  double last_swing_ = 0;
  std::vector<double> frequencies_;
  std::vector<double> rocofs_;
  std::optional<double> last_hz_;
  std::optional<Replay> replay_;

  Random random_;
  Events events_;
  Noise voltage_flicker_;
  Noise voltage_drift_;
  Noise load_flicker_;
  Noise load_drift_;
  std::array<Phase, phase_count> phases_;
};

}  // namespace lem::sim
