#pragma once

#include <array>
#include <numbers>

#include "tests/core/generators.hpp"

// A seeded PMU of 14 channels, and what can go wrong with one.
namespace lem::test {

inline constexpr std::size_t frequency_column = 12;

/// L1MAG, L1ANG ... C3ANG, FREQ and DFREQ. Phasor p has columns 2p and 2p + 1.
inline Schema pmu_schema() {
  Schema schema;
  const auto add = [&](const std::string& name) { schema.channels.push_back({name, kind_from_name(name)}); };
  for (const std::string phasor : {"L1", "L2", "L3", "C1", "C2", "C3"}) {
    add(phasor + "MAG");
    add(phasor + "ANG");
  }
  add("FREQ");
  add("DFREQ");
  return schema;
}

/// 7.2 kV and 100 A, `slip` Hz off the nominal frequency, with swings that the phases share.
inline Rows pmu_rows(Random& random, std::size_t count, std::int64_t rate = 60, double slip = 0.03) {
  Rows rows{grid_times(count, rate)};
  rows.columns.resize(14);
  std::array<double, 3> swings{};
  double angle = 0;
  for (std::size_t row = 0; row < count; ++row) {
    for (double& swing : swings) swing = 0.98 * swing + 0.2 * random.noise();
    angle += (slip + 0.002 * swings[0]) * 360 / static_cast<double>(rate);
    const double common = random.noise();
    for (std::size_t phase = 0; phase < 3; ++phase) {
      const double own = angle - 120 * static_cast<double>(phase);
      rows.columns[2 * phase].push_back(7200 + 2 * swings[1] + 0.3 * common + 0.1 * random.noise());
      rows.columns[2 * phase + 1].push_back(std::remainder(own + 0.001 * random.noise(), 360));
      rows.columns[2 * phase + 6].push_back(100 + swings[2] + 0.1 * random.noise());
      rows.columns[2 * phase + 7].push_back(std::remainder(own - 20 + 0.2 * swings[2] + 0.05 * random.noise(), 360));
    }
    rows.columns[frequency_column].push_back(60 + slip + 0.002 * swings[0] + 0.0001 * random.noise());
    rows.columns[frequency_column + 1].push_back(0.01 * random.noise());
  }
  return rows;
}

/// From `first` on, the phasor is sensor noise of that size.
inline void switch_off(Random& random, Rows& rows, std::size_t phasor, std::size_t first, double noise) {
  for (std::size_t row = first; row < rows.size(); ++row) {
    rows.columns[2 * phasor][row] = noise * std::abs(random.noise());
    rows.columns[2 * phasor + 1][row] = 360 * random.uniform() - 180;
  }
}

/// Swaps, blanks, freezes, shifts or reverses some channels for a stretch, or leaves out rows.
inline void add_fault(Random& random, Rows& rows) {
  const std::size_t first = random.below(rows.size());
  const std::size_t end = random.one_in(3) ? rows.size() : std::min(rows.size(), first + 1 + random.below(300));
  const std::size_t fault = random.below(9);
  const std::size_t column = random.below(rows.columns.size());
  const std::size_t other = (column + 2 * (1 + random.below(2))) % rows.columns.size();
  const double shift = random.noise() * std::pow(10.0, 8 * random.uniform() - 3);
  if (fault == 0) switch_off(random, rows, random.below(6), first, 0.02);
  for (std::size_t row = first; row < end; ++row) {
    double& value = rows.columns[column][row];
    if (fault == 1) std::swap(value, rows.columns[other][row]);
    if (fault == 2 || (fault == 3 && random.one_in(9))) value = random.one_in(20) ? infinity : not_a_number;
    if (fault == 4) value = rows.columns[column][first];
    if (fault == 5) value += shift;
    if (fault == 6) value = random.one_in(30) ? 0 : -value;
    if (fault == 7 && random.one_in(40)) value = std::bit_cast<double>(random.bits());
  }
  if (fault != 8) return;
  Rows kept;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (row <= first || row >= end || !random.one_in(6)) kept.append(rows, row, 1);
  }
  rows = kept;
}

}  // namespace lem::test
