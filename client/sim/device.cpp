#include "client/sim/device.hpp"

#include <numbers>
#include <string>
#include <utility>

#include "core/base/bytes.hpp"
#include "lem/error.hpp"

// The sizes and memories of the noise follow the quiet stretches of LBNL's µPMU recordings.
namespace lem::sim {
namespace {

/// How many times as far as the voltage an oscillation moves the current.
constexpr double current_swing = 10;

Device::Options checked(const Device::Options& options) {
  if (options.rate < 1 || options.rate > Device::max_rate) {
    throw Error(ErrorKind::invalid,
                "the rate must be from 1 to " + std::to_string(Device::max_rate) + " rows a second");
  }
  if (!(options.nominal_hz >= 1 && options.nominal_hz <= 1000)) {
    throw Error(ErrorKind::invalid, "the nominal frequency must be from 1 to 1000 Hz, such as 50 or 60");
  }
  if (!(options.events_per_minute >= 0)) throw Error(ErrorKind::invalid, "events a minute must be 0 or more");
  for (const Oscillation& oscillation : options.oscillations) validate(oscillation, options.rate);
  return options;
}

double wrapped(double degrees) {
  while (degrees > 180) degrees -= 360;
  while (degrees < -180) degrees += 360;
  return degrees;
}

double single(double value) {
  return static_cast<float>(value);
}

}  // namespace

Device::Device(const Options& options)
    : options_(checked(options)),
      grid_random_(options.seed, 0),
      random_(options.seed, 2 * options.index + 1),
      events_(Random(options.seed, 2 * options.index + 2), options.rate, options.events_per_minute) {
  if (const std::size_t count = options.tapes.size(); count != 0)
    replay_.emplace(options.tapes[options.index % count], options.index < count ? 0 : random_.bits());
  const auto wander = [rate = options.rate](double size, double memory_seconds, double smoothing_seconds) {
    return Noise::wander(size, memory_seconds * rate, smoothing_seconds * rate);
  };
  frequency_wander_ = wander(options.nominal_hz * 0.00025, 30, 1.5);
  angle_swing_ = wander(0.029, 0.12, 0.03);
  voltage_flicker_ = wander(0.00016, 0.2, 0.015);
  voltage_drift_ = wander(0.0008, 90, 1);
  load_flicker_ = wander(0.007, 0.25, 0.01);
  load_drift_ = wander(0.02, 90, 1);
  grid_angle_ = grid_random_.uniform(-180, 180);

  constexpr std::array nominal_volts = {120.0, 277.0, 7200.0};
  const double volts = nominal_volts[random_.bits() % nominal_volts.size()] * random_.uniform(0.995, 1.025);
  const double amperes = random_.uniform(15, 250);
  const double lag = random_.uniform(8, 28);
  const double noisiness = random_.uniform(0.7, 1.4);
  double angle = random_.uniform(-3, 3);
  for (Phase& phase : phases_) {
    phase.volts = volts * random_.uniform(0.998, 1.002);
    phase.amperes = amperes * random_.uniform(0.9, 1.1);
    phase.angle = angle + random_.uniform(-0.15, 0.15);
    phase.lag = lag + random_.uniform(-4, 4);
    phase.voltage = Noise::filtered(0.00004 * noisiness);
    phase.voltage_angle = Noise::filtered(0.002 * noisiness);
    phase.current = Noise::filtered(0.004 * noisiness);
    phase.current_angle = Noise::filtered(0.14 * noisiness);
    angle -= 120;
  }
}

const Schema& Device::schema() {
  static const Schema schema = [] {
    Schema made{.has_status = true};
    for (const std::string name : {"L1", "L2", "L3", "C1", "C2", "C3"}) {
      const bool voltage = name.front() == 'L';
      made.channels.push_back(
          {name + "MAG", voltage ? Kind::voltage_magnitude : Kind::current_magnitude, voltage ? "V" : "A"});
      made.channels.push_back({name + "ANG", voltage ? Kind::voltage_angle : Kind::current_angle, "deg"});
    }
    return made;
  }();
  return schema;
}

void Device::generate(std::size_t count, Rows& out) {
  out.columns.resize(schema().channels.size());
  for (auto& column : out.columns) column.resize(count);
  out.times.resize(count);
  out.status.assign(count, 0);
  frequencies_.resize(count);
  rocofs_.resize(count);
  for (std::size_t row = 0; row < count; ++row) {
    out.times[row] = time_of(next_row_++);
    replay_ ? replay_->next(out, row) : write_values(out, row);
    const double hz = frequencies_[row] =
        replay_ ? replay_->frequency().value_or(options_.nominal_hz) : options_.nominal_hz + deviation_hz_;
    const double rocof = (hz - std::exchange(last_hz_, hz).value_or(hz)) * options_.rate;
    rocofs_[row] = replay_ ? replay_->rocof().value_or(rocof) : rocof;
  }
}

Timestamp Device::time_of(std::uint64_t row) const {
  constexpr std::uint64_t second = std::nano::den;
  const std::uint64_t elapsed = row / options_.rate * second + row % options_.rate * second / options_.rate;
  return Timestamp(std::chrono::nanoseconds(
      wrapping_add(options_.start.time_since_epoch().count(), static_cast<std::int64_t>(elapsed))));
}

double Device::next_grid_angle(double swing) {
  deviation_hz_ = frequency_wander_.next(grid_random_.normal());
  grid_angle_ = wrapped(grid_angle_ + 360 * deviation_hz_ / options_.rate);
  // The angle moves by as many radians, so that the phasor's tip goes as far across as along.
  deviation_hz_ += (swing - std::exchange(last_swing_, swing)) * options_.rate / (2 * std::numbers::pi);
  return grid_angle_ + angle_swing_.next(grid_random_.normal()) + swing * (180 / std::numbers::pi);
}

void Device::write_values(Rows& out, std::size_t row) {
  // Each statement draws once: the order of two draws in one expression is up to the compiler.
  double swing = 0;
  for (const Oscillation& oscillation : options_.oscillations)
    swing += oscillation.at(static_cast<double>(next_row_ - 1) / options_.rate);
  const double grid_angle = next_grid_angle(swing);
  const Disturbances& disturbances = events_.next();
  double load = load_flicker_.next(random_.normal());
  load += load_drift_.next(random_.normal());
  double supply = voltage_flicker_.next(random_.normal());
  supply += voltage_drift_.next(random_.normal());
  supply += swing;
  load -= current_swing * swing;
  const double common_shock = random_.normal();

  for (std::size_t i = 0; i < phase_count; ++i) {
    Phase& phase = phases_[i];
    const Disturbance& event = disturbances[i];
    // The phases share a part of their load, and a rise in current pulls the voltage down.
    const double current = phase.current.next(0.6 * common_shock + 0.8 * random_.normal());
    const double voltage = phase.voltage.next(-0.6 * common_shock + 0.8 * random_.normal());
    const double angle = grid_angle + phase.angle + event.voltage_angle + phase.voltage_angle.next(random_.normal());
    const double lag = phase.lag - event.current_angle + phase.current_angle.next(random_.normal());
    out.columns[2 * i][row] = single(phase.volts * (1 + supply + voltage + event.voltage));
    out.columns[2 * i + 1][row] = single(wrapped(angle));
    out.columns[2 * (phase_count + i)][row] = single(phase.amperes * std::abs(1 + load + current + event.current));
    out.columns[2 * (phase_count + i) + 1][row] = single(wrapped(angle - lag));
  }
}

}  // namespace lem::sim
