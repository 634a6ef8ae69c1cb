#include <sstream>

#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

using native::Subscribe;
using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;

constexpr std::size_t thin_link = 1200;  // bytes a second, which is 9.6 kbit/s
constexpr const char* mixed_blocks = "[[streams]]\nmax_count = 2\n[[channels]]\nmatch = '*/C1*'\nblock_size = 21\n";

Subscribe live_first(std::optional<Timestamp> from = {}) {
  return {.patterns = {"*"}, .window = {from}, .live_first = true};
}

/// `rows` in the order of their times.
Rows sorted(const Rows& rows) {
  std::map<std::pair<Timestamp, std::size_t>, std::size_t> order;
  for (std::size_t row = 0; row < rows.size(); ++row) order.emplace(std::pair(rows.times[row], row), row);
  Rows result;
  for (const auto& [key, row] : order) result.append(rows, row, 1);
  return result;
}

/// A gateway with one live device.
struct Site : Rig {
  explicit Site(std::string_view settings = "") : Rig(settings) {}

  /// The device sends for `seconds`, while nobody reads.
  void idle(int seconds) {
    for (int i = 0; i < seconds; ++i) {
      feeder.append(generate(120), now);
      advance(1s);
    }
  }

  /// The same, while the link to `listener` carries `rate` bytes a second.
  void run(Listener& listener, int seconds, std::size_t rate = thin_link) {
    for (int tenth = 0; tenth < 10 * seconds; ++tenth) {
      feeder.append(generate(12), now);
      advance(100ms);
      while (listener.poll()) {
      }
      listener.carry(rate / 10);
    }
  }

  /// How far the newest row that `listener` has is behind the device, in seconds.
  double age(Listener& listener) {
    const auto& times = listener.received("feeder").times;
    return seconds_between(times.empty() ? sent.times.front() : std::ranges::max(times), sent.times.back());
  }

  SubscriberReport report() { return report_on(status_sources(), Rights::everything(), now, wall).subscribers.back(); }

  Lease feeder = attach("feeder");
};

TEST(LiveFirst, CurrentRowsComeAtOnceOnAThinLinkAndTheBacklogFillsIn) {
  for (const bool tunnel : {false, true}) {
    Site site;
    Listener listener(site, live_first());
    Listener steady(site, "*");
    site.idle(2);
    const std::size_t before = listener.rows().size();
    listener.disconnect();
    site.idle(600);
    listener.slow = true;
    listener.hides_queue = tunnel;
    listener.connect(site);
    site.run(listener, 4);
    EXPECT_GT(listener.received("feeder").times.at(before), site.sent.times[601 * 120]) << "the very first is current";
    for (int second = 0; second < 10; ++second) {
      ASSERT_LT(site.age(listener), 4) << "after " << second << " s";
      site.run(listener, 1);
    }
    EXPECT_GT(listener.received("feeder").size(), before + 60 * 120) << "the link is kept busy";
    EXPECT_NEAR(site.report().lag, static_cast<double>(site.sent.size() - listener.received("feeder").size()) / 120,
                30);
    site.feeder.finish();
    listener.slow = false;
    EXPECT_EQ(steady.rows().times, site.sent.times);
    EXPECT_TRUE(same(sorted(listener.rows()), steady.rows()));
    EXPECT_EQ(listener.lost + steady.lost + listener.snapshots, 0U);
  }
}

TEST(LiveFirst, ALinkThatStallsWithoutBreakingLeapsToo) {
  Site site;
  Listener listener(site, live_first());
  listener.slow = true;
  site.run(listener, 5);
  site.run(listener, 50, 0);
  listener.session->receive(Bytes{0}, site.now);
  site.run(listener, 250, 0);
  site.run(listener, 8);
  EXPECT_LT(site.age(listener), 4);
  site.feeder.finish();
  site.advance(4s);
  listener.slow = false;
  EXPECT_EQ(sorted(listener.rows()).times, site.sent.times);
}

TEST(LiveFirst, AnyOutagesAndRestartsLeaveEachRowOnce) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    std::mt19937_64 random(seed);
    Site site(seed % 3 == 0 ? "" : mixed_blocks);
    Listener steady(site, Subscribe{{"*"}, seed % 2 == 0});
    site.idle(static_cast<int>(seed));
    Subscribe request = live_first(Timestamp::min());
    request.exact = seed % 2 == 0;
    if (seed % 4 == 1) request.codec_version = CodecVersion::v1;
    auto listener = std::make_unique<Listener>(site, request);
    Rows all;
    for (int outage = 0; outage < 20; ++outage) {
      listener->disconnect();
      site.idle(static_cast<int>(random() % 8));
      if (random() % 5 == 0) site.feeder.finish();
      if (random() % 3 == 0) {
        all.append(listener->received("feeder"));
        ASSERT_EQ(listener->lost, 0U);
        listener = std::make_unique<Listener>(site, request, "", std::vector<Bytes>{listener->bookmark()});
      }
      listener->slow = true;
      listener->connect(site);
      site.run(*listener, 1, random() % 8000);
    }
    site.feeder.finish();
    site.advance();
    listener->slow = false;
    all.append(listener->rows());
    ASSERT_EQ(sorted(all).times, site.sent.times) << "seed " << seed;
    ASSERT_TRUE(same(sorted(all), steady.rows())) << "seed " << seed;
    ASSERT_EQ(listener->lost, 0U);
    EXPECT_LT(listener->bookmark().size(), 120U) << "no backlog is left";
  }
}

TEST(LiveFirst, ABacklogThatRetentionRemovesIsAGapOfItsSize) {
  Site site("[originals]\nmax_size = '100kB'");
  Subscribe request = live_first();
  request.exact = true;
  Listener listener(site, request);
  site.idle(2);
  listener.rows();
  listener.disconnect();
  site.idle(20);
  listener.slow = true;
  listener.connect(site);
  site.run(listener, 1);
  listener.disconnect();
  site.idle(100);
  listener.slow = false;
  listener.connect(site);
  site.feeder.finish();
  site.advance(4s);
  const Rows rows = sorted(listener.rows());
  EXPECT_GT(listener.lost, 20 * 120U);
  EXPECT_EQ(rows.size() + listener.lost, site.sent.size());
  EXPECT_EQ(std::ranges::adjacent_find(rows.times), rows.times.end());
}

TEST(Bookmark, ANewSubscriberGoesOnAfterTheLastRowWhateverWasIncomplete) {
  Site site(mixed_blocks);
  Listener steady(site, "*");
  std::vector<Bytes> bookmarks{Listener(site, "*").bookmark()};
  Rows all;
  for (std::size_t round = 0; round < 30; ++round) {
    site.feeder.append(site.generate(17 * round), site.now);
    if (round % 2 == 0) site.advance(300ms);
    Listener listener(site, Subscribe{{"*"}}, "", bookmarks);
    all.append(listener.rows());
    ASSERT_EQ(listener.lost, 0U) << round;
    ASSERT_TRUE(same(all, steady.rows())) << round;
    bookmarks = {listener.bookmark()};
  }
  for (std::size_t at = 0; at < bookmarks[0].size(); ++at) {
    Bytes damaged = bookmarks[0];
    damaged[at] ^= 1U;
    LEM_EXPECT_ERROR(client::parse_bookmark(damaged), "a bookmark is damaged");
    LEM_EXPECT_ERROR(client::parse_bookmark(ByteView(bookmarks[0]).first(at)), "a bookmark");
  }
}

TEST(ThinLink, OtherStreamsBacklogsDoNotHoldUpLiveRows) {
  Site site("[[channels]]\nmatch = 'old*'\nprofile = 'lossless'");
  Listener listener(site, "*");
  site.idle(30);
  listener.rows();
  listener.disconnect();
  site.idle(2);
  const Rows file = part(site.sent, 0, 3600);
  for (const char* name : {"old1", "old2", "old3"}) site.attach(name).append(file, site.now);
  site.advance(1s);
  listener.slow = true;
  listener.connect(site);
  site.run(listener, 15);
  for (int second = 0; second < 20; ++second) {
    if (second == 5) site.attach("old4").append(file, site.now);
    site.run(listener, 1);
    ASSERT_LT(site.age(listener), 4) << "after " << second << " s";
  }
  EXPECT_GT(listener.bytes, 34 * thin_link) << "the link is kept busy";
  listener.slow = false;
  for (const char* name : {"old1", "old2", "old3", "old4"}) {
    EXPECT_LT(listener.received(name).size(), file.size()) << name;
  }
  for (const char* name : {"old1", "old2", "old3", "old4"}) EXPECT_TRUE(same(listener.rows(name), file)) << name;
}

TEST(ThinLink, LagCountsRowsThatAreStillInTheSocket) {
  Site site;
  Listener listener(site, "*");
  listener.slow = true;
  site.run(listener, 30, 100'000);
  EXPECT_LT(site.report().lag, 1);
  for (int round = 0; round < 5; ++round) {
    site.run(listener, 4, 0);
    EXPECT_NEAR(site.report().lag, site.age(listener), 2);
  }
}

TEST(ThinLink, ALinkThatStaysTooSlowDrawsAWarningWithBothRates) {
  Site site;
  Listener listener(site, Subscribe{{"*"}, true});
  listener.slow = true;
  site.run(listener, 8);
  EXPECT_EQ(site.report().status.warning, "");
  site.run(listener, 52);
  const double made =
      static_cast<double>(listener.bytes) * 8 / 1000 / (static_cast<double>(listener.received("feeder").size()) / 120);
  double link = 0;
  double streams = 0;
  std::string word;
  std::istringstream(site.report().status.warning) >> word >> word >> word >> link >> word >> word >> word >> word >>
      word >> streams;
  EXPECT_NEAR(link, 9.6, 0.2);
  EXPECT_NEAR(streams, made, made / 8);
  EXPECT_THAT(listener.notices, Contains(AllOf(HasSubstr("the link takes"), HasSubstr("its streams make"))).Times(1));
  site.run(listener, 10, 1'000'000);
  EXPECT_EQ(site.report().status.warning, "");
}

TEST(ThinLink, LeapsDoNotHideALinkThatIsTooSlow) {
  Site site;
  Listener listener(site, Subscribe{.patterns = {"*"}, .exact = true, .live_first = true});
  listener.slow = true;
  site.run(listener, 25);
  EXPECT_THAT(site.report().status.warning, HasSubstr("its streams make"));
}

TEST(ThinLink, ABacklogThatIsDrainingDrawsNoWarning) {
  Site site;
  site.idle(600);
  Listener listener(site, Subscribe{{"*"}, false, {Timestamp::min()}});
  listener.slow = true;
  site.run(listener, 25, 600);
  EXPECT_GT(site.report().lag, 60);
  EXPECT_EQ(site.report().status.warning, "");
}

TEST(LinkWindow, KeepsAnyLinkBusyWithAShortQueue) {
  for (const auto& [rate, round_trip] : {std::pair{1200.0, 100ms}, {8000.0, 700ms}, {1e6, 50ms}, {1e6, 1200ms}}) {
    LinkWindow window;
    Instant now(1h);
    std::uint64_t sent = 0;
    std::deque<double> carried(round_trip / 10ms);  // by the link, in all, at each step of the last round trip
    double at_half_time = 0;
    for (int step = 0; step < 8000; ++step, now += 10ms) {
      window.update(sent, sent - static_cast<std::uint64_t>(carried.front()), now);
      if (window.is_open(sent)) window.note_sent(sent += window.room(sent), now);
      carried.push_back(std::min(carried.back() + rate / 100, static_cast<double>(sent)));
      carried.pop_front();
      if (step == 4000) at_half_time = carried.back();
      if (step < 4000) continue;
      ASSERT_LT((static_cast<double>(sent) - carried.back()) / rate, 1.5) << rate;
    }
    EXPECT_GT(carried.back() - at_half_time, 0.9 * rate * 40) << rate << " " << round_trip.count();
  }
}

}  // namespace
}  // namespace lem::server
