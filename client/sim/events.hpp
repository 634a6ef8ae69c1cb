#pragma once

#include <array>
#include <cstdint>

#include "client/sim/noise.hpp"

namespace lem::sim {

inline constexpr std::size_t phase_count = 3;

/// How far events have moved one phase from its steady state: magnitudes as shares, angles in degrees.
struct Disturbance {
  double voltage = 0;
  double voltage_angle = 0;
  double current = 0;
  double current_angle = 0;
};

using Disturbances = std::array<Disturbance, phase_count>;

/// Load steps, tap changes, sags and inrushes on one feeder, at random times.
class Events {
 public:
  Events(Random random, double rate, double per_minute);

  /// Moves on by one sample.
  const Disturbances& next();

 private:
  void begin_event();
  void begin_sag();
  void begin_inrush();
  void hold_for(double seconds);

  Random random_;
  double rate_;
  double chance_;    ///< of an event in each sample
  double response_;  ///< the share of a jump that shows in one sample
  int tap_ = 0;
  double load_ = 0;
  Disturbances passing_{};    ///< the sag or inrush under way
  std::uint64_t left_ = 0;    ///< samples until it ends
  std::uint64_t moving_ = 0;  ///< samples until `now_` has settled
  Disturbances now_{};
};

}  // namespace lem::sim
