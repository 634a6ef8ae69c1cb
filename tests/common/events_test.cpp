#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <random>

#include "common/events/detector.hpp"
#include "lem/error.hpp"

namespace lem::events {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using enum EventKind;

enum Column { v1, v2, v3, current, freq };

Timestamp at(double seconds) {
  return Timestamp(std::chrono::nanoseconds(std::llround(seconds * 1e9)));
}

double seconds_of(Timestamp time) {
  return std::chrono::duration<double>(time.time_since_epoch()).count();
}

/// A quiet device, to which a test adds its events.
struct Feeder {
  explicit Feeder(double seconds, double rate = 60, double hertz = 60) {
    std::mt19937 random(3);
    std::normal_distribution<double> noise;
    const std::array levels{7200.0, 7190.0, 7210.0, 200.0, hertz};
    const std::array shares{1e-4, 1e-4, 1e-4, 2e-3, 1e-5};
    rows.reset(levels.size());
    for (int row = 0; row < seconds * rate; ++row) {
      rows.times.push_back(at(row / rate));
      rows.status.push_back(0);
      for (std::size_t i = 0; i < levels.size(); ++i)
        rows.columns[i].push_back(levels[i] * (1 + shares[i] * noise(random)));
    }
  }

  /// Multiplies some channels, by a number or by a function of the time since `from`.
  template <class Factor>
  Feeder& scale(std::initializer_list<Column> columns, double from, double until, Factor factor) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double time = seconds_of(rows.times[row]);
      if (time < from || time >= until) continue;
      for (const Column column : columns) {
        if constexpr (std::is_arithmetic_v<Factor>) {
          rows.columns[column][row] *= factor;
        } else {
          rows.columns[column][row] *= factor(time - from);
        }
      }
    }
    return *this;
  }

  [[nodiscard]] std::vector<Event> events(const Thresholds& thresholds = {}, std::size_t piece = 1000) const {
    Detector detector(schema, thresholds);
    std::vector<Event> found;
    for (std::size_t first = 0; first < rows.size(); first += piece) {
      Rows some;
      some.append(rows, first, std::min(piece, rows.size() - first));
      detector.add(some, found);
    }
    detector.finish(found);
    consolidate(found);
    return found;
  }

  Schema schema{{{"A", Kind::voltage_magnitude},
                 {"B", Kind::voltage_magnitude},
                 {"C", Kind::voltage_magnitude},
                 {"I", Kind::current_magnitude},
                 {"F", Kind::frequency}},
                true,
                true};
  Rows rows;
};

auto sine(double hertz, double share, double damping = 0) {
  const double omega = 2 * std::numbers::pi * hertz;
  return [=](double time) { return 1 + share * std::sin(omega * time) * std::exp(-damping * omega * time); };
}

/// Times are within `slack`, and the size within 6%.
testing::Matcher<const Event&> is(EventKind kind, double from, double until, double size, double slack = 0.02) {
  using namespace testing;
  return AllOf(Field(&Event::kind, kind), Field(&Event::start, ResultOf(seconds_of, DoubleNear(from, slack))),
               Field(&Event::end, ResultOf(seconds_of, DoubleNear(until, slack))),
               Field(&Event::size, DoubleNear(size, 0.06 * std::abs(size))));
}

TEST(Events, NoiseRampsAndDriftAreNone) {
  EXPECT_THAT(Feeder(900).events(), IsEmpty());
  EXPECT_THAT(Feeder(600).scale({v1, v2, v3}, 0, 600, [](double t) { return 1 - t / 3000; }).events(), IsEmpty());
}

TEST(Events, OneSagCoversAllPhasesFromTheFirstToLeaveToTheLastToReturn) {
  const auto found =
      Feeder(20).scale({v1}, 10, 10.2, 0.8).scale({v2}, 10.1, 10.5, 0.6).scale({v3}, 10, 10.5, 0.95).events();
  ASSERT_THAT(found, ElementsAre(is(sag, 10, 10.49, -40)));
  EXPECT_THAT(found[0].channels, ElementsAre("A", "B"));
  EXPECT_EQ(describe(found[0]), "to 60.0% on B");
}

TEST(Events, HysteresisHoldsASagThatHoversAtItsThreshold) {
  Feeder feeder(20);
  feeder.scale({v1}, 10, 11, [](double t) { return 0.9 - 0.015 * std::cos(20 * t); });
  EXPECT_THAT(feeder.events(), ElementsAre(is(sag, 10, 10.99, -11.5)));
  EXPECT_EQ(feeder.events({.hysteresis = 0}).size(), 4U);
  EXPECT_THAT(feeder.events({.sag = 85}), IsEmpty());
}

TEST(Events, AReturnToNormalIsNoSwellAndHidesNoSag) {
  EXPECT_THAT(Feeder(40).scale({v1}, 0, 0.2, 0.7).scale({v1}, 30, 30.1, 0.8).events(),
              ElementsAre(is(sag, 30, 30.09, -20)));
  EXPECT_THAT(Feeder(120).scale({v1}, 10, 80, 0.8).scale({v1}, 100, 100.1, 0.85).events(),
              ElementsAre(is(sag, 10, 70, -20), is(sag, 100, 100.09, -15)));
  EXPECT_THAT(Feeder(120).scale({v1}, 10, 80, 1.15).events(), ElementsAre(is(swell, 10, 70, 15)));
  EXPECT_THAT(Feeder(100).scale({v1, v2, v3}, 0, 20, [](double t) { return std::max(t / 10 - 1, 0.0); }).events(),
              IsEmpty());
  Feeder holed(30);
  holed.scale({v1}, 10, 12, 0.7);
  for (std::size_t row = 660; row < holed.rows.size(); ++row) holed.rows.times[row] += std::chrono::seconds(3);
  EXPECT_THAT(holed.events(), ElementsAre(is(sag, 10, 10.99, -30)));
}

TEST(Events, AStrongOscillationIsNotTakenForADeadLine) {
  for (const double from : {0.0, 20.0}) {
    const auto found = Feeder(60).scale({v1, v2, v3}, from, 60, sine(13.7, 0.03)).scale({v1}, 40, 40.2, 0.7).events();
    ASSERT_THAT(found, ElementsAre(is(oscillation, from, 60, 3, 2.5), is(sag, 40, 40.19, -32)));
    EXPECT_TRUE(found[0].ongoing);
  }
}

TEST(Events, ALongSagsEdgesAreNoSteps) {
  EXPECT_THAT(Feeder(30).scale({v1}, 10, 15, 0.7).events(), ElementsAre(is(sag, 10, 14.99, -30)));
}

TEST(Events, SlowRowsAndAChannelOfDeviationsAreSearchedToo) {
  Feeder feeder(120, 1);
  feeder.scale({freq}, 20, 28, 59.5 / 60).scale({v1}, 60, 120, 1.01);
  for (double& hertz : feeder.rows.columns[freq]) hertz -= 60;
  EXPECT_THAT(feeder.events(), ElementsAre(is(frequency, 20, 27, -0.5), is(step, 59, 60, 1)));
  EXPECT_THAT(Feeder(9).scale({freq}, 4.2, 4.55, 1.05).events(), IsEmpty());
}

TEST(Events, AnEarthFaultIsASagAndASwell) {
  EXPECT_THAT(Feeder(9).scale({v1}, 4, 4.1, 0.2).scale({v2, v3}, 4, 4.1, 1.5).events(),
              ElementsAre(is(sag, 4, 4.09, -80), is(swell, 4, 4.09, 50)));
}

TEST(Events, ALineThatIsSwitchedOutHidesNothingAndItsNoiseIsNoEvent) {
  std::mt19937 random(5);
  const auto dead = [&](double) { return 1e-6 * static_cast<double>(200 + random() % 200); };
  const auto found = Feeder(300).scale({v1}, 10, 200, dead).scale({v2}, 100, 100.5, 0.7).events();
  ASSERT_THAT(found, ElementsAre(is(sag, 10, 70, -100), is(sag, 100, 100.49, -30), is(step, 199.99, 200, 100)));
  EXPECT_TRUE(found[0].ongoing);
  EXPECT_THAT(Feeder(300).scale({v1, v2, v3, current, freq}, 0, 300, dead).events(), IsEmpty());
}

TEST(Events, ATapChangeAndALoadStepAreOneStepEach) {
  for (const double rate : {10.0, 30.0, 120.0}) {
    for (const double time : {20.0, 20.1, 20.2}) {
      EXPECT_THAT(Feeder(60, rate).scale({v1, v2, v3}, time, 60, 1.00625).scale({current}, 40, 60, 0.5).events(),
                  ElementsAre(is(step, time, time, 0.625, 1.1 / rate), is(step, 40, 40, -50, 1.1 / rate)));
    }
  }
}

TEST(Events, AnExcursionIsFoundAtEitherNominalFrequencyButASpikeIsNone) {
  for (const double nominal : {50.0, 60.0}) {
    const auto found = Feeder(60, 50, nominal).scale({freq}, 10, 30, 0.99).scale({freq}, 40.2, 40.3, 1.05).events();
    ASSERT_THAT(found, ElementsAre(is(frequency, 10, 30, -0.01 * nominal, 0.3)));
    EXPECT_NEAR(found[0].reached.value(), 0.99 * nominal, 0.002);
  }
  EXPECT_THAT(Feeder(60).scale({freq}, 10, 30, 0).events(), IsEmpty()) << "a PMU without a signal";
}

TEST(Events, WithoutAFrequencyTheTurningOfAnAngleTellsIt) {
  for (const double turn : {360.0, 2 * std::numbers::pi}) {
    Feeder feeder(60);
    feeder.schema.channels[freq] = {"ANG", Kind::voltage_angle, turn == 360 ? "deg" : "rad"};
    for (std::size_t row = 0; row < feeder.rows.size(); ++row) {
      const double time = seconds_of(feeder.rows.times[row]);
      feeder.rows.columns[freq][row] = turn * std::remainder(0.02 * time - 0.52 * std::clamp(time - 20, 0.0, 10.0), 1);
    }
    EXPECT_THAT(feeder.events(), ElementsAre(is(frequency, 20, 30, -0.5, 0.3)));
  }
}

TEST(Events, AnOscillationIsOneEventWithItsFrequencyInEveryBand) {
  for (const double hertz : {0.12, 0.19, 0.4, 0.72, 1.14, 2.9, 3.1, 13.7, 27.0}) {
    const double length = std::max(40 / hertz, 20.0);
    const auto found = Feeder(3 * length).scale({v1, v3}, length, 2 * length, sine(hertz, 0.001)).events();
    ASSERT_THAT(found, ElementsAre(is(oscillation, length, 2 * length, 0.1, length / 4))) << hertz;
    EXPECT_NEAR(found[0].hertz.value(), hertz, 0.005 * hertz);
    EXPECT_THAT(found[0].channels, ElementsAre("A", "C"));
  }
  EXPECT_THAT(Feeder(100).scale({v1}, 0, 100, sine(1, 0.001)).events({.oscillation = 0.2}), IsEmpty());
}

TEST(Events, ASwingThatDiesAwayIsFoundToo) {
  const auto found = Feeder(200).scale({current}, 100, 200, sine(0.6, 0.1, 0.06)).events();
  ASSERT_EQ(found.size(), 1U);
  EXPECT_NEAR(found[0].hertz.value(), 0.6, 0.03);
}

TEST(Events, MissingRowsAndRoundedStampsLeaveAFrequencyRight) {
  Feeder feeder(120, 30);
  feeder.scale({v1}, 0, 120, sine(1.14, 0.001));
  Rows kept;
  for (std::size_t row = 0; row < feeder.rows.size(); ++row) {
    if (row % 97 >= 8) kept.append(feeder.rows, row, 1);
  }
  for (Timestamp& time : kept.times) time = std::chrono::floor<std::chrono::milliseconds>(time);
  feeder.rows = kept;
  const auto found = feeder.events();
  ASSERT_FALSE(found.empty());
  EXPECT_NEAR(std::ranges::max(found, {}, &Event::size).hertz.value(), 1.14, 0.01);
}

TEST(Events, UnusableRowsAndValuesAreNone) {
  Feeder feeder(60);
  feeder.scale({v1, freq}, 10, 12, NAN).scale({v2}, 20, 21, INFINITY).scale({v1, v2, v3, current}, 30, 35, 0);
  std::fill_n(feeder.rows.status.begin() + 30 * 60, 5 * 60, 0x8000);
  EXPECT_THAT(feeder.events(), IsEmpty());
}

TEST(Events, NoneReachesAcrossAHoleOrAWildStamp) {
  Feeder feeder(60);
  feeder.scale({v1}, 29, 60, 0.5).scale({v2}, 50, 50.1, 0.5);
  for (std::size_t row = std::size_t{30} * 60; row < feeder.rows.size(); ++row)
    feeder.rows.times[row] += std::chrono::hours(1);
  feeder.rows.times[600] = Timestamp::max();
  feeder.rows.times[900] = Timestamp::min();
  const auto found = feeder.events();
  ASSERT_THAT(found, ElementsAre(is(sag, 29, 29.99, -50), is(sag, 3650, 3650.09, -50)));
  EXPECT_TRUE(found[0].ongoing);
}

TEST(Events, TheyDoNotDependOnHowTheRowsAreSplit) {
  Feeder feeder(100);
  feeder.scale({v1}, 5, 5.3, 0.7)
      .scale({v2}, 20, 100, 1.01)
      .scale({current}, 30, 80, sine(2, 0.05))
      .scale({freq}, 50, 60, 1.01);
  const auto texts = [&](std::size_t piece) {
    std::vector<std::tuple<Timestamp, Timestamp, double>> all;
    std::ranges::transform(feeder.events({}, piece), std::back_inserter(all),
                           [](const Event& one) { return std::tuple(one.start, one.end, one.size); });
    return all;
  };
  EXPECT_EQ(texts(6000).size(), 4U);
  for (const std::size_t piece : {1, 7, 128}) EXPECT_EQ(texts(piece), texts(6000)) << piece;
}

TEST(Events, WildRowsAreSafe) {
  std::mt19937_64 random(11);
  for (int round = 0; round < 60; ++round) {
    Feeder feeder(10);
    for (std::size_t row = 0; row < feeder.rows.size(); ++row) {
      Timestamp& time = feeder.rows.times[row];
      if (round % 3 == 1) time = at(0) + (time - at(0)) / (std::int64_t{1} << round / 2) * (round % 2 == 0 ? 1 : -1);
      if (round % 3 == 2) time = at(0) + (time - at(0)) * (std::int64_t{1} << round / 2);
      if (random() % 200 == 0) time = Timestamp(std::chrono::nanoseconds(random()));
      if (random() % 50 == 0) feeder.rows.columns[random() % 5][row] = std::bit_cast<double>(random());
    }
    for (const Event& event : feeder.events()) EXPECT_TRUE(event.start <= event.end && std::isfinite(event.size));
  }
}

TEST(Events, WhatCannotBeSearchedIsRefused) {
  EXPECT_THROW(Detector({{{"x"}}}, {}), Error);
  EXPECT_THROW(Detector({{{"A", Kind::voltage_magnitude}}, false}, {}), Error);
  EXPECT_THROW(Detector(Feeder(0).schema, {.sag = 110}), Error);
}

}  // namespace
}  // namespace lem::events
