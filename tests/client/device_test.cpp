#include "client/sim/device.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "core/base/bytes.hpp"

namespace lem::sim {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t l1_mag = 0;
constexpr std::size_t l1_ang = 1;
constexpr std::size_t l2_ang = 3;
constexpr std::size_t c1_mag = 6;

Rows rows_of(const Device::Options& options, std::size_t count) {
  Rows rows;
  Device(options).generate(count, rows);
  return rows;
}

double typical_step(const std::vector<double>& values, std::size_t lag) {
  double sum = 0;
  for (std::size_t i = lag; i < values.size(); ++i) sum += std::pow(values[i] / values[i - lag] - 1, 2);
  return std::sqrt(sum / static_cast<double>(values.size() - lag));
}

TEST(Device, RowsDoNotDependOnChunking) {
  const Device::Options options{.start = Timestamp(5s), .events_per_minute = 60};
  Device device(options);
  Rows all;
  Rows part;
  for (std::size_t count = 0; count < 70; ++count) {
    device.generate(count, part);
    validate(part, Device::schema());
    all.append(part);
  }
  EXPECT_EQ(all.columns, rows_of(options, all.size()).columns);
  for (std::size_t i = 0; i < all.size(); ++i) {
    ASSERT_EQ(all.times[i].time_since_epoch().count(), 5'000'000'000 + i * 1'000'000'000 / 120);
  }
}

TEST(Device, EveryPlatformGivesTheseValues) {
  std::uint32_t checksum = 0;
  for (const auto& column : rows_of({.events_per_minute = 60}, 3600).columns) {
    checksum = crc32c({reinterpret_cast<const std::uint8_t*>(column.data()), column.size() * sizeof(double)}, checksum);
  }
  EXPECT_EQ(checksum, 3102226792U);
}

TEST(Device, DevicesOfOneSeedShareAGridWhoseAnglesWrap) {
  const Rows a = rows_of({.index = 0}, 72000);
  const Rows b = rows_of({.index = 1}, 72000);
  std::size_t wraps = 0;
  for (std::size_t i = 1; i < a.size(); ++i) {
    const double angle = a.columns[l1_ang][i];
    ASSERT_LE(std::abs(angle), 180);
    ASSERT_EQ(angle, static_cast<float>(angle));
    ASSERT_NEAR(std::remainder(angle - b.columns[l1_ang][i], 360), 0, 20);
    ASSERT_NEAR(std::remainder(angle - a.columns[l2_ang][i], 360), 120, 15);
    if (std::abs(angle - a.columns[l1_ang][i - 1]) > 300) ++wraps;
  }
  EXPECT_GT(wraps, 1);
  EXPECT_NE(a.columns[c1_mag], b.columns[c1_mag]);
}

TEST(Device, NoiseIsSmallAndCorrelated) {
  const Rows rows = rows_of({.events_per_minute = 0}, 12000);
  EXPECT_NEAR(typical_step(rows.columns[l1_mag], 1), 0.00003, 0.000015);
  EXPECT_NEAR(typical_step(rows.columns[c1_mag], 1), 0.003, 0.0015);
  // White noise would step as far in one sample as in eight.
  EXPECT_GT(typical_step(rows.columns[c1_mag], 8), 2 * typical_step(rows.columns[c1_mag], 1));
}

TEST(Device, HasTapChangesSagsAndInrushes) {
  const Rows rows = rows_of({.events_per_minute = 10}, 72000);
  const auto count = [&rows](auto matches) {
    std::size_t found = 0;
    for (std::size_t i = 8; i < rows.size(); ++i) {
      const auto change = [&](std::size_t channel) {
        return rows.columns[channel][i] / rows.columns[channel][i - 8] - 1;
      };
      if (matches(change(l1_mag), change(c1_mag))) ++found;
    }
    return found;
  };
  EXPECT_GT(count([](double v, double c) { return std::abs(v - 0.00625) < 0.0003 && std::abs(c) < 0.02; }), 10);
  EXPECT_GT(count([](double v, double) { return v < -0.1; }), 10);
  EXPECT_GT(count([](double v, double c) { return c > 0.3 && v > -0.02; }), 10);
}

TEST(Device, RefusesBadOptions) {
  EXPECT_THROW(Device({.rate = 0}), Error);
  EXPECT_THROW(Device({.nominal_hz = 0}), Error);
  EXPECT_THROW(Device({.events_per_minute = -1}), Error);
}

}  // namespace
}  // namespace lem::sim
