#include "lem/file.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

constexpr Duration period = Duration(1s) / 120;

TEST(Latency, TenRowsAndThenSilenceLeaveWithinMaxLatency) {
  for (const double rate : {120.0, 0.0}) {
    Rig rig("[[streams]]\nmax_latency = '500ms'");
    Listener listener(rig, "*");
    Lease lease = rig.attach("feeder", SourceId::unnumbered, rate);
    lease.append(rig.generate(10), rig.now);
    rig.advance(440ms);
    EXPECT_EQ(listener.rows().size(), 0U);
    rig.advance(50ms);
    EXPECT_EQ(listener.rows().times, rig.sent.times);
  }
}

TEST(Latency, ALoneRowOfUnknownRateLeavesToo) {
  Rig rig;
  Listener listener(rig, "*");
  Lease lease = rig.attach("feeder", SourceId::unnumbered, 0);
  lease.append(rig.generate(1), rig.now);
  rig.advance(1s);
  EXPECT_EQ(listener.rows().size(), 1U);
}

TEST(Latency, NoMoreThanMaxCountBlocksAreEverHeld) {
  for (const std::size_t count : {1, 3}) {
    Rig rig(fmt::format("[[streams]]\nmax_count = {}\nmax_latency = '1h'", count));
    Listener listener(rig, "*");
    Lease lease = rig.attach("feeder");
    for (std::size_t row = 1; row <= 500; ++row) {
      lease.append(rig.generate(1), rig.now);
      ASSERT_EQ(row - listener.rows().size(), row % (32 * count));
    }
  }
}

TEST(Latency, ASteadyStreamIsOnTimeAndNoBlockIsCut) {
  constexpr const char* mixed_sizes = "[[channels]]\nmatch = '*/C*'\nblock_size = 56";
  for (const char* settings : {"", mixed_sizes}) {
    Rig rig(settings);
    Listener listener(rig, "*");
    Lease lease = rig.attach("feeder", SourceId::unnumbered, 0);
    for (std::size_t row = 1; row <= 1500; ++row) {
      lease.append(rig.generate(1), rig.now);
      rig.advance(period);
      ASSERT_LT(row - listener.rows().size(), 120U);
    }
    lease.finish();
    const Layout layout = make_plan(parse_config(settings, "").rules, "feeder", sim::Device::schema(), 120).layout;
    EXPECT_TRUE(same(listener.rows(), decode(encode(layout, rig.sent)).rows));
  }
}

TEST(FanOut, ALateSubscriberDecodesTheSameValues) {
  Rig rig("[[channels]]\nmatch = '*/C1*'\nprofile = 'paper'\nblock_size = 20");
  Listener early(rig, "*");
  Lease lease = rig.attach("feeder");
  std::deque<Listener> late;
  for (int second = 0; second < 8; ++second) {
    lease.append(rig.generate(120), rig.now);
    rig.advance(950ms);
    late.emplace_back(rig, "feeder/*");
  }
  lease.append(rig.generate(120), rig.now);
  lease.finish();
  for (Listener& listener : late) {
    const std::size_t count = listener.rows().size();
    ASSERT_GE(count, 120U);
    ASSERT_LT(count, rig.sent.size());
    EXPECT_TRUE(same(listener.rows(), part(early.rows(), rig.sent.size() - count, count)));
    EXPECT_EQ(listener.snapshots, 1U);
  }
}

TEST(FanOut, PatternsChooseStreamsAndChannels) {
  Rig rig;
  Listener all(rig, "*");
  Listener some(rig, "f*/L[23]MAG");
  Listener none(rig, "feeder/NOPE");
  const Rows rows = rig.generate(300);
  for (const char* name : {"feeder", "other"}) {
    Lease lease = rig.attach(name);
    lease.append(rows, rig.now);
    lease.finish();
  }
  EXPECT_EQ(all.rows("other").size(), 300U);
  EXPECT_EQ(some.rows("other").size(), 0U);
  EXPECT_THAT(some.rows().columns, testing::ElementsAre(all.rows().columns[2], all.rows().columns[4]));
  EXPECT_EQ(none.rows().size(), 0U);
  EXPECT_THAT(none.notices, testing::ElementsAre("no channel of the stream \"feeder\" matches \"NOPE\""));
}

TEST(FanOut, ShuttingDownFlushesBeforeTheFarewell) {
  Rig rig;
  Listener listener(rig, "*");
  Lease lease = rig.attach("feeder");
  lease.append(rig.generate(45), rig.now);
  rig.streams.shut_down();
  listener.session->shut_down();
  EXPECT_EQ(listener.rows().size(), 45U);
  EXPECT_EQ(listener.bye->reason, native::Bye::Reason::unavailable);
  LEM_EXPECT_ERROR(lease.append(rig.generate(1), rig.now), "shutting down");
}

TEST(Streams, AClockThatStepsBackIsKeptAndCounted) {
  Rig rig;
  Listener listener(rig, "*");
  Lease lease = rig.attach("feeder");
  Rows rows = rig.generate(100);
  for (std::size_t row = 50; row < 100; ++row) rows.times[row] -= 1s;
  rows.times[99] = rows.times[98];
  lease.append(rows, rig.now);
  lease.finish();
  EXPECT_EQ(listener.rows().times, rows.times);
  EXPECT_EQ(lease.stream().facts().meter.counts.clock_steps_back, 2U);
}

TEST(Streams, OnlyTheSameSourceTakesOverALiveStream) {
  Rig rig;
  std::optional<Lease> first = rig.attach("feeder", SourceId{1});
  LEM_EXPECT_ERROR(rig.attach("feeder", SourceId{2}), "is live");
  LEM_EXPECT_ERROR(rig.attach("feeder"), "is live");
  std::optional<Lease> again = rig.attach("feeder", SourceId{1});
  LEM_EXPECT_ERROR(first->append(rig.generate(1), rig.now), "must connect again");
  first.reset();
  LEM_EXPECT_ERROR(rig.attach("feeder", SourceId{2}), "is live");
  again.reset();
  EXPECT_NO_THROW(rig.attach("feeder", SourceId{2}));
}

TEST(Streams, AResendIsKnownByItsNumbers) {
  Rig rig;
  Listener listener(rig, "*");
  Lease lease = rig.attach("feeder", SourceId{1});
  const Rows rows = rig.generate(100);
  lease.append(part(rows, 0, 60), rig.now, 0);
  lease.append(part(rows, 30, 70), rig.now, 30);
  lease.finish();
  EXPECT_EQ(listener.rows().times, rows.times);
  EXPECT_EQ(lease.stream().facts().meter.counts.drops[Drop::duplicate], 30U);
}

TEST(Limits, StreamsAndSubscriptions) {
  Rig rig("[limits]\nmax_streams = 2\nmax_subscriptions = 3");
  const Lease a = rig.attach("a");
  const Lease b = rig.attach("b");
  LEM_EXPECT_ERROR(rig.attach("c"), "limits.max_streams, 2");
  const Listener both(rig, "*");
  LEM_EXPECT_ERROR(Listener(rig, "*").lost, "limits.max_subscriptions, 3");
  EXPECT_NO_THROW(Listener(rig, "a"));
}

TEST(Limits, ANewStreamWaitsForRoomAndEvictsNobody) {
  Rig rig("[limits]\nmax_subscriptions = 2");
  Lease old = rig.attach("old");
  Listener wide(rig, "*");
  std::optional<Listener> other(std::in_place, rig, "*");
  Lease newcomer = rig.attach("new");
  const auto send = [&] {
    const Rows rows = rig.generate(120);
    for (Lease* lease : {&old, &newcomer}) lease->append(rows, rig.now);
    rig.advance(1s);
  };
  send();
  EXPECT_EQ(wide.rows("old").size(), 120U);
  EXPECT_THAT(
      wide.notices,
      testing::ElementsAre(testing::HasSubstr("\"new\" waits, because the daemon is at limits.max_subscriptions")));
  wide.disconnect();
  send();
  wide.connect(rig);
  EXPECT_EQ(wide.rows("old").size(), 240U);
  EXPECT_EQ(wide.rows("new").size(), 0U);
  other.reset();
  rig.advance(Subscription::patience);
  send();
  EXPECT_EQ(wide.rows("new").times, rig.sent.times) << "it comes from its start";
  EXPECT_FALSE(wide.bye);
}

TEST(Limits, SubscribersThatComeBackTogetherKeepTheStreamsThatTheyHad) {
  Rig rig("[limits]\nmax_subscriptions = 2");
  Lease old = rig.attach("old");
  old.append(rig.generate(120), rig.now);
  Listener first(rig, "*");
  Listener second(rig, "*");
  const Lease newcomer = rig.attach("new");
  for (Listener* listener : {&first, &second}) listener->rows();
  for (Listener* listener : {&first, &second}) listener->disconnect();
  for (Listener* listener : {&first, &second}) listener->connect(rig);
  rig.advance(1s);
  for (Listener* listener : {&first, &second}) EXPECT_EQ(listener->rows("old").size(), 120U);
}

TEST(Limits, OnlyAFewStrangersMayHoldALongGreeting) {
  Rig rig;
  Bytes unfinished{'L', 'E', 'M', 'S', 0x80, 0x80, 0x80, 0x01};
  unfinished.resize(20'000);
  std::deque<SubscribeSession> crowd;
  const auto another = [&] {
    crowd.emplace_back(rig.fanout(), rig.access, quiet_peer(), rig.now).receive(unfinished, rig.now);
  };
  for (int i = 0; i < 32; ++i) another();
  LEM_EXPECT_ERROR(another(), "too many long greetings");
  LEM_EXPECT_ERROR(crowd.front().receive(Bytes(native::max_greeting), rig.now), "limit of 1 MiB");
  EXPECT_NO_THROW(Listener(rig, "*"));
}

TEST(Limits, SilenceEndsAConnection) {
  Rig rig;
  SubscribeSession mute(rig.fanout(), rig.access, quiet_peer(), rig.now);
  mute.receive(Bytes{'L'}, rig.now + 9s);
  EXPECT_EQ(mute.check_timeouts(rig.now + 9s), rig.now + 10s);
  LEM_EXPECT_ERROR(mute.check_timeouts(rig.now + 10s), "no greeting arrived within 10 s");
  const Listener listener(rig, "*");
  listener.session->receive(Bytes{0}, rig.now + 50s);
  EXPECT_EQ(listener.session->check_timeouts(rig.now + 109'500ms), rig.now + 110s);
  LEM_EXPECT_ERROR(listener.session->check_timeouts(rig.now + 110s), "nothing arrived within 1 min");
}

}  // namespace
}  // namespace lem::server
