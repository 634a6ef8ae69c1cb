#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

using Reason = native::Bye::Reason;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr Duration rollover = std::chrono::weeks(1024);

/// A device whose rows are stamped as a test says.
struct Queries : testing::Test, Rig {
  /// Sends `seconds` of rows from `start` at once, as a file comes.
  void send(Timestamp start, int seconds) {
    feeder.append(stamped(start, 120 * seconds), now);
    feeder.flush();
    advance();
  }

  /// Sends them at their own pace, for as long as `listener` is there.
  void play(Listener& listener, Timestamp start, int seconds) {
    for (int second = 0; second < seconds && !listener.bye; ++second) {
      feeder.append(stamped(start + second * 1s, 120), now);
      wait(listener, 1);
    }
  }

  void wait(Listener& listener, int seconds) {
    for (int second = 0; second < seconds; ++second) {
      advance(1s);
      listener.rows();
    }
  }

  Rows stamped(Timestamp start, int count) {
    Rows rows = generate(count);
    for (int row = 0; row < count; ++row) rows.times[row] = start + Duration(1s) * row / 120;
    return rows;
  }

  static native::Subscribe window(Timestamp from, Timestamp until, std::vector<std::string> patterns = {"feeder"}) {
    return {std::move(patterns), true, {from, until}};
  }

  const Timestamp yesterday = wall - 24h;
  Lease feeder = attach("feeder");
};

TEST_F(Queries, WildStampsDoNotEndAWindow) {
  // One row or a whole frame; far or a little ahead, or behind; in live data or in a recording.
  for (const Timestamp start : {wall_time(), yesterday}) {
    for (const Duration jump : {rollover, Duration(1h), Duration(20s), -rollover}) {
      for (const int wild_rows : {1, 240}) {
        const std::string name = fmt::format("{} {} {}", start == yesterday, jump.count(), wild_rows);
        Lease lease = attach(name);
        Listener listener(*this, window(start, start + 4s, {name}));
        Rows rows = stamped(start, 8 * 120);
        for (int row = 120; row < 120 + wild_rows; ++row) rows.times[row] += jump;
        for (std::size_t row = 0; row < rows.size() && !listener.bye; row += 120) {
          lease.append(part(rows, row, 120), now);
          wait(listener, 1);
        }
        wait(listener, wild_rows > 1 ? 2 : 0);  // they leave a hole, which a late file might fill
        EXPECT_EQ(listener.rows(name).size(), 4U * 120 - wild_rows) << name;
        ASSERT_TRUE(listener.bye) << name;
        EXPECT_EQ(listener.bye->reason, Reason::complete);
      }
    }
  }
}

TEST_F(Queries, AMinuteInTheFarFutureDoesNotEndALiveWindow) {
  const Timestamp start = wall;
  Listener listener(*this, window(start, start + 1h));
  play(listener, start, 2);
  play(listener, start + rollover, 60);
  play(listener, start + 62s, 2);
  EXPECT_FALSE(listener.bye);
  EXPECT_EQ(listener.rows().size(), 4 * 120U);
}

TEST_F(Queries, AWindowEndsInAHoleOnceRowsHaveResumedBeyondIt) {
  Listener listener(*this, window(yesterday, yesterday + 1min));
  play(listener, yesterday, 2);
  play(listener, yesterday + 1h, 8);
  ASSERT_TRUE(listener.bye);
  EXPECT_THAT(listener.notices, Contains(HasSubstr("has no rows from")));
  EXPECT_EQ(listener.rows().size(), 240U);
}

TEST_F(Queries, APastWindowEndsOnceCoveredInWhateverOrderFilesCame) {
  std::array<int, 3> offsets{0, 10, 20};
  Timestamp start = yesterday;
  do {
    start += 1min;
    for (const int offset : offsets) send(start + offset * 1s, 10);
    Listener listener(*this, window(start, start + 25s));
    wait(listener, 3);
    EXPECT_TRUE(listener.bye) << offsets[0] << offsets[1];
    EXPECT_EQ(listener.rows().size(), 25 * 120U);
    EXPECT_THAT(listener.notices,
                Contains(HasSubstr("not in time order")).Times(std::ranges::is_sorted(offsets) ? 0 : 1));
  } while (std::ranges::next_permutation(offsets).found);
}

TEST_F(Queries, AWindowThatIsAskedForFirstWaitsForFilesInAnyOrder) {
  std::array<int, 3> offsets{0, 10, 20};
  Timestamp start = yesterday;
  do {
    start += 1min;
    Listener listener(*this, window(start, start + 30s));
    for (const int offset : offsets) {
      send(start + offset * 1s, 10);
      wait(listener, 3);
    }
    EXPECT_TRUE(listener.bye) << offsets[0] << offsets[1];
    EXPECT_EQ(listener.rows().size(), 30 * 120U) << offsets[0] << offsets[1];
    EXPECT_THAT(listener.notices, testing::Each(HasSubstr("not in time order")));
  } while (std::ranges::next_permutation(offsets).found);
}

TEST_F(Queries, AWildFirstOrLastStampEndsNoWindow) {
  Listener past(*this, window(yesterday, yesterday + 20s));
  Listener future(*this, window(yesterday, wall + 1h));
  Rows rows = stamped(yesterday, 600);
  rows.times.front() += 1h;
  rows.times.back() += rollover;
  feeder.append(rows, now);
  wait(past, 4);
  EXPECT_FALSE(past.bye);
  feeder.finish();
  {
    const Lease gone = std::move(feeder);
  }
  wait(future, 8);
  EXPECT_FALSE(future.bye);
}

TEST_F(Queries, ARestartRemembersHowFarAStreamHadCome) {
  for (const int offset : {20, 0}) {
    send(yesterday + offset * 1s, 10);
    feeder.finish();
  }
  advance();
  Rig restarted("", disk);
  Listener listener(restarted, window(yesterday, yesterday + 25s));
  EXPECT_EQ(listener.rows().size(), 15 * 120U);
  EXPECT_TRUE(listener.bye);
}

TEST_F(Queries, APastWindowGivesUpOnASilentSourceAndSaysWhereHistoryEnds) {
  send(Timestamp(24h), 2);
  Listener listener(*this, window(Timestamp::min(), yesterday));
  wait(listener, 12);
  EXPECT_TRUE(listener.bye);
  EXPECT_THAT(listener.notices, ElementsAre(HasSubstr("waiting for later ones"),
                                            "the history of \"feeder\" ends at 1970-01-02T00:00:01.991666666Z"));
}

TEST_F(Queries, APastWindowGivesUpOnADeviceIn1970ButNotOnARecordingThatIsOnItsWay) {
  Listener hopeless(*this, window(Timestamp::min(), yesterday));
  play(hopeless, Timestamp(24h), 25);
  EXPECT_TRUE(hopeless.bye);
  Listener patient(*this, window(yesterday + 40s, yesterday + 45s));
  play(patient, yesterday, 50);
  EXPECT_TRUE(patient.bye);
  EXPECT_EQ(patient.rows().size(), 5 * 120U);
}

TEST_F(Queries, APastWindowOfAnUnknownStreamEndsWithAnError) {
  Listener past(*this, window(Timestamp::min(), yesterday, {"feedr"}));
  Listener future(*this, window(Timestamp::min(), wall + 1h, {"feedr"}));
  wait(past, 9);
  EXPECT_FALSE(past.bye) << "its publisher may be just starting";
  wait(past, 2);
  ASSERT_TRUE(past.bye);
  EXPECT_EQ(past.bye->reason, Reason::refused);
  EXPECT_EQ(past.bye->text, "no stream matches \"feedr\"");
  future.rows();
  EXPECT_FALSE(future.bye);
}

TEST_F(Queries, EachPatternThatMatchesNothingIsNamed) {
  send(yesterday, 5);
  const auto ask = [&](std::vector<std::string> patterns) {
    Listener listener(*this, window(yesterday, yesterday + 2s, std::move(patterns)));
    listener.rows();
    return std::pair(listener.bye.value().reason, listener.notices);
  };
  using testing::Pair;
  EXPECT_THAT(ask({"feeder/L1MAG", "*/C?MAG"}), Pair(Reason::complete, IsEmpty()));
  EXPECT_THAT(ask({"feeder/L1MAG", "feeder/C1MAGG"}), Pair(Reason::complete, ElementsAre(HasSubstr("C1MAGG"))));
  EXPECT_THAT(ask({"feeder", "*/FREQ"}), Pair(Reason::complete, ElementsAre(HasSubstr("FREQ"))));
  EXPECT_THAT(ask({"feeder", "other"}), Pair(Reason::complete, ElementsAre(HasSubstr("other"))));
  EXPECT_EQ(ask({"feeder/L9MAG"}).first, Reason::refused);
  Listener empty(*this, window(Timestamp::min(), yesterday - 1h, {"feeder/L9MAG"}));
  empty.rows();
  EXPECT_EQ(empty.bye.value().reason, Reason::refused);
  EXPECT_EQ(ask({"f*/L9MAG", "other"}).first, Reason::refused);
}

TEST_F(Queries, AWindowThatBeginsBeforeHistoryGetsANotice) {
  send(yesterday, 5);
  for (const Duration end : {-1min, 0min}) {
    Listener listener(*this, window(yesterday - 10min, yesterday + 1s + end));
    wait(listener, 6);
    EXPECT_TRUE(listener.bye);
    EXPECT_THAT(listener.notices, ElementsAre(HasSubstr("the history of \"feeder\" begins at")));
  }
}

}  // namespace
}  // namespace lem::server
