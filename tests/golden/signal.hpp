#pragma once

#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

#include "client/sim/device.hpp"
#include "lem/file.hpp"

// The rows of all golden files: a simulated device, bent so that every part of every format occurs.
namespace lem::golden {

inline constexpr std::size_t signal_rows = 1800;
inline constexpr Timestamp signal_start{std::chrono::seconds(1'700'000'000)};

inline double rounded(double value, double power) {
  return std::round(value * power) / power;
}

/// An angle that turns often: as float32 radians from -180, and later as decimals from 0.
inline double turning_angle(double angle, std::size_t row) {
  const double turned = angle + 1.5 * static_cast<double>(row) + 720;
  if (row >= 900) return rounded(std::fmod(turned, 360), 1e3);
  return static_cast<float>((std::fmod(turned, 360) - 180) * (std::numbers::pi / 180)) * (180 / std::numbers::pi);
}

inline void add_special_values(Rows& rows) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  auto& voltage = rows.columns[0];
  auto& current = rows.columns[2];
  std::fill_n(&voltage[300], 70, std::numeric_limits<double>::quiet_NaN());
  voltage[500] = infinity;
  voltage[501] = -infinity;
  voltage[1203] = std::bit_cast<double>(std::uint64_t{0xFFF8'0000'0000'BEEF});
  std::fill_n(&current[200], 80, 0.0);
  current[290] = -0.0;
  current[1400] = 1e300;
  current[1401] = 5e-324;
  std::fill_n(&rows.columns[1][1000], 70, 12.5);
}

/// Gaps, stray stamps, a repeat, a step back, and status words that come and go.
inline void add_clock_faults(Rows& rows) {
  using namespace std::chrono_literals;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows.times[row] += (row >= 410 ? 25ms : 0ms) + (row >= 700 ? 5s : 0s) - (row >= 1300 ? 2s : 0s);
    if (row >= 1600) rows.times[row] = rows.times[row - 1] + (row % 7 == 0 ? 40ms : 20ms);
    rows.status.push_back(row % 250 > 240 ? 0x8000 : row > 1500 ? 0xFFFF'0001 : 0);
  }
  rows.times[90] += 1us;
  rows.times[820] = rows.times[819];
}

inline Decoded signal() {
  sim::Device device({.seed = 4, .start = signal_start, .events_per_minute = 20});
  Rows raw;
  device.generate(signal_rows, raw);
  const Schema schema{{{"L1MAG", Kind::voltage_magnitude, "V"},
                       {"L1ANG", Kind::voltage_angle, "°"},
                       {"C1MAG", Kind::current_magnitude, "A"},
                       {"C1ANG", Kind::current_angle, "°"},
                       {"UNBALANCE", Kind::other, "V"},
                       {"TAP"}},
                      true,
                      true};
  Rows rows{raw.times, {}, {raw.columns[0], raw.columns[1], raw.columns[6], raw.columns[7], {}, {}}};
  for (std::size_t row = 0; row < signal_rows; ++row) {
    rows.columns[1][row] = turning_angle(raw.columns[1][row], row);
    if (row >= 900) rows.columns[0][row] = rounded(raw.columns[0][row], 1e6);
    const double unbalance = std::abs(raw.columns[2][row] - raw.columns[2][row / 2 * 2 + 1 - row % 2]) / 3;
    rows.columns[4].push_back(row < 200 ? unbalance : rounded(unbalance, 1e4));
    rows.columns[5].push_back(static_cast<double>(row / 170 % 3));
  }
  add_special_values(rows);
  add_clock_faults(rows);
  return {make_layout(schema, {.profile = Profile::lossless, .codec_version = CodecVersion::v1}), rows};
}

/// For version 2, the same and the rest of a device: more phases with lines in them, a current that stops, scaled
/// integers, repeated values, and a frequency with its rate.
inline Decoded device_signal() {
  auto [layout, rows] = signal();
  sim::Device device({.seed = 4,
                      .start = signal_start,
                      .events_per_minute = 20,
                      .oscillations = {{.hertz = 13.7, .size = 0.0003}, {.hertz = 31, .size = 0.0002, .length = 10}}});
  Rows raw;
  device.generate(signal_rows, raw);
  const std::vector<double>& hertz = device.frequencies();
  const auto add = [&schema = layout.schema, &columns = rows.columns](const char* name, auto value_at) {
    schema.channels.push_back({name, kind_from_name(name)});
    columns.emplace_back();
    for (std::size_t row = 0; row < signal_rows; ++row) columns.back().push_back(value_at(row));
  };
  add("L2MAG", [&](std::size_t row) { return raw.columns[2][row]; });
  add("L2ANG", [&](std::size_t row) { return turning_angle(raw.columns[3][row], row); });
  add("L3MAG", [&](std::size_t row) { return std::round(raw.columns[4][row] / 0.0091553) * 0.0091553; });
  add("L3ANG", [&](std::size_t row) { return raw.columns[5][row % 5 == 0 ? row : row - row % 2]; });
  add("C2MAG",
      [&](std::size_t row) { return row < 1100 ? raw.columns[8][row] : rounded(raw.columns[4][row], 1e3) / 1e5; });
  add("C2ANG",
      [&](std::size_t row) { return row < 1100 ? raw.columns[9][row] : static_cast<double>(row * row % 359) - 179; });
  add("FREQ", [&](std::size_t row) { return rounded(hertz[row], 1e5); });
  add("DFREQ", [&](std::size_t row) { return rounded((hertz[row] - hertz[row == 0 ? 0 : row - 1]) * 120, 1e4); });
  return {make_layout(layout.schema, {.profile = Profile::lossless}), rows};
}

}  // namespace lem::golden
