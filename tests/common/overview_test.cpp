#include "common/overview/overview.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace lem::overview {
namespace {

using namespace std::chrono_literals;

Spread spread_of(const std::vector<double>& values, double turn) {
  Summary summary;
  summary.add(values, turn);
  return summary.spread(turn);
}

void expect_spread(const Spread& spread, double least, double mean, double greatest) {
  EXPECT_NEAR(spread.least, least, 1e-7);
  EXPECT_NEAR(spread.mean, mean, 1e-7);
  EXPECT_NEAR(spread.greatest, greatest, 1e-7);
}

TEST(Summary, LeavesOutWhatIsNoNumber) {
  expect_spread(spread_of({NAN, 1, 2, NAN, 6}, 0), 1, 3, 6);
  expect_spread(spread_of({NAN, 10, INFINITY, 20}, 360), 10, 15, 20);
  EXPECT_TRUE(std::isnan(spread_of({NAN}, 0).least));
  EXPECT_TRUE(std::isnan(spread_of({NAN}, 360).mean));
  EXPECT_EQ(spread_of({1, INFINITY}, 0).greatest, INFINITY);
  EXPECT_EQ(spread_of({0.1, 0.1, 0.1}, 0).mean, 0.1);
}

TEST(Summary, AnAngleKeepsItsChannelsRangeAcrossTheWrap) {
  expect_spread(spread_of({178, -179}, 360), 178, 179.5, 181);
  expect_spread(spread_of({179, -178}, 360), -181, -179.5, -178);
  expect_spread(spread_of({359, 3}, 360), -1, 1, 3);
  expect_spread(spread_of({181, 183}, 360), 181, 182, 183);
  const double turn = 2 * std::numbers::pi;
  expect_spread(spread_of({3.0, 3.2 - turn}, turn), 3.0, 3.1, 3.2);
}

TEST(Summary, AnAngleThatWentAllTheWayRoundFillsItsRange) {
  std::vector<double> values(1000);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::remainder(static_cast<double>(i) + 0.5, 360);
  EXPECT_EQ(spread_of(values, 360).least, -179.5);
  EXPECT_EQ(spread_of(values, 360).greatest, 179.5);
}

TEST(Summary, AnglesInAnyPiecesGiveTheirVectorMeanAndTheirArc) {
  std::mt19937 random(17);
  for (int round = 0; round < 200; ++round) {
    std::uniform_real_distribution<double> step(-0.02 * round, 0.02 * round + 0.05);
    std::vector<double> path{static_cast<double>(random() % 360)};
    while (path.size() < 500) path.push_back(path.back() + step(random));
    std::vector<double> wrapped(path.size());
    double cosines = 0;
    double sines = 0;
    for (std::size_t i = 0; i < path.size(); ++i) {
      wrapped[i] = std::remainder(path[i], 360);
      cosines += std::cos(path[i] * std::numbers::pi / 180);
      sines += std::sin(path[i] * std::numbers::pi / 180);
    }
    Summary whole;
    for (std::span rest(wrapped); !rest.empty();) {
      const std::size_t count = std::min<std::size_t>(rest.size(), 1 + random() % 150);
      Summary piece;
      piece.add(rest.first(count), 360);
      whole.add(piece, 360);
      rest = rest.subspan(count);
    }
    const Spread spread = whole.spread(360);
    EXPECT_NEAR(std::remainder(spread.mean - std::atan2(sines, cosines) * 180 / std::numbers::pi, 360), 0, 1e-6);
    EXPECT_NEAR(std::remainder(spread.least - std::ranges::min(path), 360), 0, 1e-9);
    EXPECT_NEAR(spread.greatest - spread.least, std::ranges::max(path) - std::ranges::min(path), 1e-9);
    EXPECT_TRUE(spread.least <= spread.mean && spread.mean <= spread.greatest);
  }
}

TEST(Overview, TakesRowsInAnyOrderAndAtTheEndsOfTime) {
  Overview overview({{"=x"}}, 1min);
  const Rows rows{
      {Timestamp(61s), Timestamp(-1ns), Timestamp::max(), Timestamp(60s), Timestamp::min()}, {}, {{1, 2, 3, 5, 7}}};
  overview.add(rows, {0});
  ASSERT_EQ(overview.intervals.size(), 4U);
  EXPECT_EQ(overview.intervals.at(Timestamp(-1min)).rows, 1U);
  std::string text = "t" + csv_header(overview.channels());
  append_csv(text, 100'000, overview.spreads(overview.intervals.at(Timestamp(1min))));
  EXPECT_EQ(text, "t,rows,'=x_min,'=x_mean,'=x_max\n,100000,1,3,5\n");
}

}  // namespace
}  // namespace lem::overview
