#include "tests/client/concentrator_rig.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/process.hpp"

namespace lem::pdc {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using Rig = ConcentratorRig;

constexpr PaceOptions past{.is_history = true, .is_finite = true};

TEST(Pace, FramesLeaveOneByOneAtADelayThatFollowsMaxLatency) {
  for (const auto& [latency, delay] : {std::pair(1000ms, 1.2), {3000ms, 3.2}}) {
    Rig rig;
    rig.max_latency = latency;
    rig.run_live({"a"}, 20);
    rig.finish();
    EXPECT_EQ(rig.sent.size(), 1000U);
    rig.expect_delay(delay);
    EXPECT_EQ(test::occurrences(rig.notices, "wait time"), 1U);
  }
  Rig rig({.pace = {.delay = 2.5s}});
  rig.run_live({"a"}, 20);
  rig.expect_delay(2.5);
  EXPECT_THAT(rig.notices, HasSubstr("set the PDC's wait time to 2.6 s or more"));
}

TEST(Pace, ABacklogLeavesAtEightTimesTheRateAndThenTheDelayHoldsAgain) {
  Rig rig;
  rig.run_live({"a"}, 5);
  rig.run_until(75);
  rig.deliver("a", 5, 75);
  rig.run_live({"a"}, 100);
  rig.finish();
  ASSERT_EQ(rig.sent.size(), 5000U);
  EXPECT_NEAR(rig.sent[2250].at - rig.sent[250].at, 2000.0 / 400, 0.01);
  rig.expect_delay(1.2, 4300);
}

TEST(Pace, AWrongClockOrASlowLinkStillGivesAnEvenPace) {
  for (const double behind : {4.0, 86'400.0, -3600.0}) {
    Rig rig;
    rig.run_live({"a"}, 30, behind);
    rig.finish();
    ASSERT_EQ(rig.sent.size(), 1500U);
    rig.expect_delay(rig.sent.back().at - rig.sent.back().time, 300);
    EXPECT_NEAR(rig.sent.back().at - rig.sent.back().time, behind + 1.25, 0.06);
    EXPECT_THAT(rig.notices,
                HasSubstr(behind == 4 ? "rows arrive too late for a delay of 1.2 s" : "check both clocks"));
  }
}

TEST(Pace, TheWantedDelayReturnsWhenTheLinkRecovers) {
  Rig rig;
  rig.run_live({"a"}, 20, 1);
  rig.deliver("a", 19, 20);
  rig.run_live({"a"}, 40);
  rig.finish();
  ASSERT_EQ(rig.sent.size(), 2050U);
  rig.expect_delay(1.2, 1700);
}

TEST(Pace, AGivenDelayIsKeptAndCalledTooShort) {
  Rig rig({.pace = {.delay = 0.5s}});
  rig.run_live({"a"}, 20);
  rig.finish();
  rig.expect_delay(0.5, 990);
  EXPECT_EQ(test::occurrences(rig.notices, "raise --delay"), 1U);
}

TEST(Pace, AWildStampHoldsUpNoOtherFrame) {
  for (const std::vector<std::string>& streams : {std::vector<std::string>{"a"}, {"a", "b"}}) {
    Rig rig;
    rig.run_live(streams, 5);
    rig.deliver("a", 1e8, 1e8 + 0.02);
    rig.deliver("a", -1e8, -1e8 + 0.02);
    rig.run_live(streams, 10);
    rig.finish();
    EXPECT_EQ(rig.sent.size(), streams.size() == 1 ? 502U : 500U);
    rig.expect_delay(1.2, 255);
    EXPECT_EQ(rig.filled(0) + rig.filled(1), 0);
  }
}

TEST(Pace, HistoryWaitsForAReaderAndGoesAtTheGivenSpeed) {
  Rig rig({.pace = {.speed = 2, .is_history = true, .is_finite = true}});
  rig.has_reader = false;
  rig.deliver("a", -100, -90);
  rig.deliver("a", -86, -80);
  rig.run_until(60);
  EXPECT_EQ(rig.configurations.size(), 1U);
  rig.has_reader = true;
  rig.finish();
  ASSERT_EQ(rig.sent.size(), 800U);
  for (const Rig::Sent& sent : rig.sent) ASSERT_NEAR(sent.at, 60 + (sent.time + 100) / 2, 0.003);
}

TEST(Pace, RowsThatWaitBehindHistoryOutlastAnOff) {
  Rig rig({.pace = {.is_history = true}});
  rig.has_reader = false;
  rig.deliver("a", -2, 0);
  rig.run_live({"a"}, 20);
  rig.has_reader = true;
  rig.run_live({"a"}, 21);
  rig.has_reader = false;
  rig.run_live({"a"}, 24);
  rig.has_reader = true;
  rig.finish();
  EXPECT_EQ(rig.sent.size(), 26U * 50);
}

TEST(Pace, LiveRowsReturnToTheDelayAfterAStallAtAnySpeed) {
  Rig rig({.pace = {.speed = 1}});
  rig.run_live({"a"}, 5);
  rig.clock += 0.5;
  rig.run_live({"a"}, 20);
  rig.expect_delay(1.2, 300);
}

TEST(Pace, LiveRowsThatNobodyTakesAreNotKept) {
  Rig rig;
  rig.has_reader = false;
  rig.run_live({"a"}, 10);
  rig.has_reader = true;
  rig.finish();
  rig.expect_delay(1.2);
}

TEST(Pace, ItStopsAskingForRowsThatItCannotSend) {
  for (const ConcentratorOptions& options : {ConcentratorOptions{.pace = past, .may_be_several = false},
                                             ConcentratorOptions{.pace = past, .is_interleaved = true}}) {
    Rig rig(options);
    rig.has_reader = false;
    int minutes = 0;
    for (; rig.concentrator.wants_rows(rig.now().steady) && minutes < 100; ++minutes) {
      rig.deliver("a", 60 * minutes - 1e5, 60 * minutes + 60 - 1e5);
      rig.run_until(rig.clock + 2);
    }
    EXPECT_LT(minutes, 20);
  }
}

TEST(Lineup, AnAbsentOrLatePmuIsFilledInAndDelaysNobody) {
  Rig rig;
  rig.run_live({"b", "a"}, 5);
  rig.run_live({"a"}, 10);
  rig.deliver("b", 5, 10);
  rig.run_live({"a", "b"}, 15);
  rig.finish();
  ASSERT_EQ(rig.configurations.size(), 1U);
  const c37118::Config config = meaning_of(rig.configurations[0].cfg2);
  EXPECT_EQ(config.pmus.at(1).station, "b");
  EXPECT_EQ(config.pmus.at(1).id, c37118::IdCode{2});
  ASSERT_EQ(rig.sent.size(), 750U);
  rig.expect_delay(1.2);
  EXPECT_EQ(rig.filled(0), 0);
  EXPECT_NEAR(static_cast<double>(rig.filled(1)), 190, 1);
  EXPECT_THAT(rig.notices, HasSubstr("rows of \"b\", which came too late"));

  std::vector<Rows> rows(2, Rows{.columns = std::vector<std::vector<double>>(5)});
  get_data(config, c37118::Frame(rig.sent[300].bytes), rows);
  EXPECT_EQ(rows[0].columns[0].at(0), 1);
  EXPECT_TRUE(std::isnan(rows[1].columns[0].at(0)) && std::isnan(rows[1].columns[2].at(0)));
}

TEST(Lineup, ANewPmuRaisesTheCountAndIsSignalledForAMinute) {
  Rig rig;
  rig.run_live({"b"}, 5);
  rig.run_live({"a", "b"}, 70);
  ASSERT_EQ(rig.configurations.size(), 2U);
  for (const c37118::PmuFields& pmu : rig.configurations[1].cfg2.pmus) EXPECT_EQ(pmu.change_count, 1);
  EXPECT_EQ(rig.configurations[1].cfg2.pmus.at(1).id, rig.configurations[0].cfg2.pmus.at(0).id);
  const auto is_flagged = [](const Rig::Sent& sent) { return (sent.stats.back() & c37118::stat::config_change) != 0; };
  EXPECT_EQ(std::ranges::count_if(rig.sent, is_flagged), 3000);
  rig.expect_delay(1.2);
}

TEST(Lineup, OnlyAChangeOfChannelsIsAChangeOfConfiguration) {
  Rig rig;
  rig.run_live({"a"}, 2);
  Schema schema = rig.layout->schema;
  rig.layout = std::make_shared<const Layout>(make_layout(schema));
  rig.run_live({"a"}, 4);
  schema.channels[1] = {"MW"};
  rig.layout = std::make_shared<const Layout>(make_layout(schema));
  rig.run_live({"a"}, 6);
  ASSERT_EQ(rig.configurations.size(), 2U);
  EXPECT_EQ(rig.configurations[1].cfg2.pmus.at(0).change_count, 1);
  EXPECT_EQ(rig.sent.at(199).stats[0] & c37118::stat::config_change, 0U);
  EXPECT_NE(rig.sent.at(200).stats[0] & c37118::stat::config_change, 0U);
}

TEST(Lineup, AnotherRateIsAnErrorAtTheStartAndLeftOutLater) {
  Rig first;
  first.deliver("a", -1, 0);
  first.deliver("b", -1, 0, 30);
  LEM_EXPECT_ERROR(first.run_until(5), "has a rate of 50 frames a second and \"b\" of 30");

  Rig chosen({.presenter = {.data_rate = 30}});
  chosen.deliver("a", -1, 0);
  chosen.deliver("b", -1, 0, 30);
  chosen.finish();
  EXPECT_EQ(chosen.sent.size(), 30U);

  Rig later;
  later.run_live({"a"}, 5);
  later.deliver("b", 4, 5, 30);
  later.deliver("b", 5, 6, 30);
  later.run_live({"a"}, 10);
  EXPECT_EQ(later.configurations.size(), 1U);
  EXPECT_EQ(test::occurrences(later.notices, "\"b\" has a rate of 30 frames a second"), 1U);
}

TEST(Lineup, BacklogsThatComeStreamByStreamAreAligned) {
  for (const PaceOptions& pace : {past, PaceOptions{}}) {
    Rig rig({.pace = pace});
    for (const char* stream : {"a", "b"}) rig.deliver(stream, -1000, -999);
    for (const char* stream : {"a", "b"}) {
      for (int second = -999; second < -900; ++second) {
        rig.deliver(stream, second, second + 1);
        rig.run_until(rig.clock + 0.1);
      }
    }
    rig.finish();
    EXPECT_EQ(rig.sent.size(), 5000U);
    EXPECT_EQ(rig.filled(0) + rig.filled(1), 0);
  }
}

TEST(Lineup, APmuWithAWrongClockDoesNotDisturbTheOthers) {
  for (const double behind : {3600.0, -3600.0}) {
    Rig rig;
    rig.run_live({"a", "b"}, 2);
    for (int second = 3; second <= 30; ++second) {
      rig.run_live({"a"}, second);
      rig.deliver("b", second - 1 - behind, second - behind);
    }
    rig.finish();
    EXPECT_EQ(rig.sent.size(), 1500U);
    rig.expect_delay(1.2);
    EXPECT_EQ(rig.filled(0), 0);
  }
}

TEST(Lineup, HistoryOverAThinLinkWaitsForTheStreamsThatComeLast) {
  for (const PaceOptions& pace : {past, PaceOptions{.is_history = true}}) {
    Rig rig({.pace = pace});
    for (const char* stream : {"a", "b"}) {
      for (int second = -1000; second < -900; ++second) {
        rig.deliver(stream, second, second + 1);
        rig.run_until(rig.clock + 0.2);
      }
    }
    for (int piece = 0; piece < 50; ++piece) {  // of one large frame
      rig.concentrator.note_bytes(rig.now().steady);
      rig.run_until(rig.clock + 0.2);
    }
    rig.deliver("c", -1000, -900);
    rig.finish();
    EXPECT_EQ(rig.configurations.size(), 1U);
    EXPECT_EQ(rig.sent.size(), 5000U);
    EXPECT_EQ(rig.filled(0) + rig.filled(1) + rig.filled(2), 0);
  }
}

TEST(Lineup, NoInstantIsSentAgainAfterAnOutageButAClockMayStepBack) {
  Rig rig;
  rig.run_live({"a", "b"}, 5);
  rig.deliver("a", 5, 5.5);
  rig.run_until(15);
  rig.deliver("b", 5, 15);
  rig.deliver("a", 5.5, 15);
  rig.run_live({"a", "b"}, 20);
  rig.run_until(20.9);
  EXPECT_TRUE(std::ranges::is_sorted(rig.sent, std::less_equal{}, &Rig::Sent::time));
  EXPECT_THAT(rig.notices, HasSubstr("left out 25 rows of \"b\""));
  rig.run_live({"a", "b"}, 60, 3600);
  EXPECT_LT(rig.sent.back().time, -3500);
}

TEST(Lineup, AStreamThatIsLeftOutNeverTakesThePortOrSetsItsDelay) {
  Rig rig;
  rig.run_live({"a"}, 5);
  for (int second = 6; second <= 30; ++second) {
    rig.run_until(second);
    rig.max_latency = 8s;
    rig.deliver("b", second - 1, second, 30);
    rig.max_latency = 1s;
    if (second > 20) rig.deliver("a", second - 1, second);
  }
  rig.finish();
  EXPECT_EQ(rig.configurations.size(), 1U);
  EXPECT_EQ(rig.sent.size(), 15U * 50);
  rig.expect_delay(1.2);
}

TEST(Lineup, AClockThatIsSecondsAheadIsNamedAndLeavesThePaceEven) {
  Rig rig;
  rig.run_live({"a", "b"}, 2);
  for (int second = 3; second <= 30; ++second) {
    rig.run_live({"a"}, second);
    rig.deliver("b", second + 2, second + 3);
  }
  rig.expect_delay(1.2);
  EXPECT_THAT(rig.notices, HasSubstr("the timestamps of \"b\" are 2 s or more ahead"));
}

TEST(Lineup, StreamsThatFitNoFrameAreLeftOut) {
  Rig rig;
  for (std::size_t i = 0; i <= c37118::max_pmus; ++i) rig.deliver(std::to_string(i), -0.2, 0);
  rig.finish();
  EXPECT_EQ(rig.configurations.at(0).cfg2.pmus.size(), c37118::max_pmus);
  EXPECT_EQ(test::occurrences(rig.notices, "has no room"), 1U);
}

}  // namespace
}  // namespace lem::pdc
