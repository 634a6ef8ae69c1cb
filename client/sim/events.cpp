#include "client/sim/events.hpp"

namespace lem::sim {
namespace {

constexpr double tap_step = 0.00625;
constexpr int furthest_tap = 3;
constexpr double furthest_load = 0.3;
// What the source's impedance makes of a doubled current.
constexpr double voltage_per_load = -0.012;
constexpr double degrees_per_load = -0.4;
constexpr double settling_seconds = 0.5;

}  // namespace

Events::Events(Random random, double rate, double per_minute)
    : random_(random), rate_(rate), chance_(per_minute / 60 / rate), response_(1 / (1 + rate / 150)) {}

const Disturbances& Events::next() {
  if (random_.uniform() < chance_ && left_ == 0) begin_event();
  if (moving_ == 0) return now_;
  --moving_;
  const auto approach = [this](double& value, double target) {
    value = moving_ == 0 ? target : value + response_ * (target - value);
  };
  for (std::size_t i = 0; i < phase_count; ++i) {
    const Disturbance& passing = passing_[i];
    approach(now_[i].voltage, tap_ * tap_step + load_ * voltage_per_load + passing.voltage);
    approach(now_[i].voltage_angle, load_ * degrees_per_load + passing.voltage_angle);
    approach(now_[i].current, load_ + passing.current);
    approach(now_[i].current_angle, passing.current_angle - 8 * load_);
  }
  if (left_ == 1) passing_ = {};
  if (left_ > 0) --left_;
  return now_;
}

void Events::begin_event() {
  const double choice = random_.uniform();
  // Steps lean back towards the middle, so that a long run stays believable.
  const double lean = random_.uniform(-1, 1);
  if (choice < 0.45) {
    load_ += random_.uniform(0.03, 0.12) * (lean > load_ / furthest_load ? 1 : -1);
    hold_for(0);
  } else if (choice < 0.6) {
    tap_ += lean * furthest_tap >= tap_ ? 1 : -1;
    hold_for(0);
  } else if (choice < 0.85) {
    begin_inrush();
  } else {
    begin_sag();
  }
}

void Events::begin_sag() {
  const double depth = random_.uniform(0.03, 0.25);
  const std::uint64_t faulted = random_.bits() % phase_count;
  for (std::size_t i = 0; i < phase_count; ++i) {
    const double drop = i == faulted ? depth : depth * random_.uniform(0.1, 0.7);
    passing_[i].voltage = -drop;
    passing_[i].voltage_angle = drop * random_.uniform(-25, 25);
    passing_[i].current = drop * random_.uniform(-1.5, 2.5);
    passing_[i].current_angle = drop * random_.uniform(-120, 120);
  }
  hold_for(random_.uniform(0.04, 0.3));
}

// A motor starts: it draws a lagging current until it is up to speed.
void Events::begin_inrush() {
  const double size = random_.uniform(0.15, 0.8);
  for (Disturbance& phase : passing_) {
    const double surge = size * random_.uniform(0.9, 1.1);
    phase = {surge * voltage_per_load, surge * degrees_per_load, surge, -25 * surge};
  }
  hold_for(random_.uniform(0.1, 0.6));
}

void Events::hold_for(double seconds) {
  left_ = static_cast<std::uint64_t>(seconds * rate_) + 1;
  moving_ = left_ + static_cast<std::uint64_t>(settling_seconds * rate_) + 1;
}

}  // namespace lem::sim
