#include <cmath>

#include "server/ingest/publish_session.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// A publisher's end of a connection. Its session is polled only when it asks to be, as a Connection does.
struct Publishing {
  explicit Publishing(Rig& daemon)
      : rig(daemon), session(rig.intake(), rig.access, {quiet_peer().address, [this] { due = {}; }}, rig.now) {
    session.receive(greeting({native::Publish{"feeder", sim::Device::schema(), 120, SourceId{7}}}), rig.now);
    rig.advance();
    rig.disk->syncs = 0;
    poll();
  }

  void send(const native::Message& message) {
    Bytes bytes;
    native::put_message(bytes, message);
    session.receive(bytes, rig.now);
  }

  void publish(std::size_t count) {
    send(native::to_batch(rig.generate(count), 0, count, sent));
    sent += count;
  }

  void poll() {
    if (due > rig.now || session.done()) return;
    Bytes out;
    try {
      due = session.poll(out, rig.now);
    } catch (const Error& error) {
      session.explain(error, out);
    }
    reader.feed(out);
    while (const auto message = reader.next()) {
      if (const auto* ack = std::get_if<native::Ack>(&*message)) acknowledged = ack->rows;
      if (const auto* notice = std::get_if<native::Notice>(&*message)) notices.push_back(notice->text);
    }
  }

  void pass(Duration duration) {
    for (const Instant end = rig.now + duration; rig.now < end; poll()) rig.advance(1ms);
  }

  /// Time passes, and the journal's writer gets no turn.
  void stall(Duration duration) {
    for (const Instant end = rig.now + duration; rig.now < end; poll()) rig.now += 100ms;
  }

  /// Returns how long it took until all rows were acknowledged.
  Duration await() {
    const Instant start = rig.now;
    while (acknowledged < sent && rig.now < start + 1min) pass(1ms);
    return rig.now - start;
  }

  void flow(Duration period, Duration duration) {
    for (const Instant end = rig.now + duration; rig.now < end; pass(period))
      publish(static_cast<std::size_t>(std::max<std::int64_t>(1, period * 120 / 1s)));
  }

  Rig& rig;
  Instant due{};
  PublishSession session;
  native::MessageReader reader{native::max_daemon_message};
  std::uint64_t sent = 0;
  std::uint64_t acknowledged = 0;
  std::vector<std::string> notices;
};

constexpr const char* low_latency = "[[streams]]\nmax_latency = '100ms'\n";
constexpr const char* no_timers = "[[streams]]\nmax_latency = '1h'\n[journal]\nsync_interval = '10min'\n";

TEST(Syncs, APublisherThatDoesNotWaitGetsOneInSixIntervals) {
  for (const char* settings : {"", low_latency}) {
    for (const Duration period : {8ms, 33ms, 250ms, 1000ms, 2000ms}) {
      Rig rig(settings);
      Publishing publisher(rig);
      publisher.flow(period, 10s);
      EXPECT_LE(std::exchange(rig.disk->syncs, 0), 1U + 3U) << "while it is learned; " << period.count();
      publisher.flow(period, 30s);
      EXPECT_EQ(rig.disk->syncs, 1U) << settings << period.count();
      EXPECT_GE(publisher.acknowledged + 32 * 120, publisher.sent);
    }
  }
}

TEST(Syncs, RowsThatNoSourceKeepsGetOneInEachInterval) {
  Rig rig;
  const auto is_synced = [&] {
    return std::ranges::all_of(rig.disk->files,
                               [](const auto& file) { return file.second.synced == file.second.bytes.size(); });
  };
  std::optional<Publishing> publisher(std::in_place, rig);
  publisher->flow(8ms, 12s);
  ASSERT_FALSE(is_synced());
  publisher.reset();
  rig.advance(5s);
  EXPECT_TRUE(is_synced()) << "the publisher has gone without finishing";
  Lease datagrams = rig.attach("udp", SourceId{8});
  for (std::uint64_t round = 0; round < 3; ++round) {
    datagrams.append(rig.generate(120), rig.now, 120 * round);
    rig.advance(5s);
    EXPECT_EQ(datagrams.first_not_durable(0), 120 * (round + 1));
  }
}

TEST(Syncs, AHiccupInASteadyFlowCostsNone) {
  Rig rig(low_latency);
  Publishing publisher(rig);
  publisher.flow(8ms, 6s);
  rig.disk->syncs = 0;
  publisher.pass(800ms);
  publisher.flow(8ms, 1s);
  EXPECT_EQ(rig.disk->syncs, 0U);
}

TEST(Syncs, APublisherThatAwaitsEachBatchGetsItsAnswerWhenTheRowsAreReleased) {
  for (const Duration work : {0ms, 300ms}) {
    Rig rig(low_latency);
    Publishing publisher(rig);
    int slow = 0;
    for (int batch = 0; batch < 40; ++batch) {
      publisher.publish(5);
      const Duration wait = publisher.await();
      slow += wait > 100ms ? 1 : 0;
      ASSERT_LT(wait, 2 * (work + 100ms));
      publisher.pass(work);
    }
    EXPECT_EQ(slow, 4) << "the trials";
  }
}

TEST(Syncs, PatienceIsUnlearnedWhenAPublisherBeginsToWait) {
  for (const Duration period : {8ms, 2000ms}) {
    Rig rig(low_latency);
    Publishing publisher(rig);
    publisher.flow(period, 20s);
    Duration wait{};
    for (int batch = 0; batch < 5; ++batch) {
      publisher.publish(5);
      publisher.pass(15ms);
      publisher.publish(5);
      wait = publisher.await();
    }
    EXPECT_LE(wait, 100ms) << period.count();
  }
}

TEST(Syncs, FinishingAndBulkNeedNoTimer) {
  Rig rig(no_timers);
  Publishing publisher(rig);
  publisher.publish(PublishSession::bulk_bytes / (12 * sizeof(double)) + 1);
  publisher.pass(1ms);
  EXPECT_EQ(publisher.acknowledged, 255U * 32U);
  publisher.send(native::Finish{});
  EXPECT_EQ(publisher.await(), 1ms);
}

TEST(Syncs, WaitingCutsBlocksShortOnlyWhereMostRowsAreStillInThem) {
  Rig rig(no_timers);
  Publishing publisher(rig);
  publisher.publish(255 * 32 + 5);
  publisher.send(native::Waiting{});
  publisher.pass(1ms);
  EXPECT_EQ(publisher.acknowledged, 255U * 32U);
  publisher.send(native::Waiting{});
  EXPECT_EQ(publisher.await(), 1ms);
  EXPECT_EQ(rig.disk->syncs, 2U);
}

TEST(Syncs, OneStreamsHurryLeavesTheOthersAlone) {
  Rig rig;
  Publishing publisher(rig);
  Lease other = rig.attach("other", SourceId{9});
  other.append(rig.generate(10), rig.now);
  other.flush();
  publisher.publish(10);
  publisher.send(native::Waiting{});
  EXPECT_EQ(publisher.await(), 1ms);
  EXPECT_EQ(other.first_not_durable(0), 0U);
}

TEST(DiskNotices, AFailureAndItsEndAreToldOnce) {
  Rig rig;
  Publishing publisher(rig);
  rig.disk->capacity = rig.disk->used();
  publisher.flow(100ms, 20s);
  EXPECT_THAT(publisher.notices, ElementsAre(HasSubstr("No space left on device")));
  rig.disk->capacity = SIZE_MAX;
  publisher.pass(2s);
  EXPECT_THAT(publisher.notices, ElementsAre(testing::_, HasSubstr("works again")));
}

TEST(DiskNotices, APublisherThatConnectsDuringAFailureIsToldAtOnce) {
  Rig rig;
  Lease other = rig.attach("other");
  other.append(rig.generate(10), rig.now);
  rig.disk->syncs_fail = true;
  rig.advance(1s);
  EXPECT_THAT(Publishing(rig).notices, ElementsAre(HasSubstr("Input/output error")));
}

TEST(DiskNotices, ASyncThatDoesNotComeIsToldButRowsThatWaitForTheirBlockAreNot) {
  Rig rig(no_timers);
  Publishing publisher(rig);
  publisher.publish(10);
  publisher.stall(20s);
  EXPECT_THAT(publisher.notices, IsEmpty());
  publisher.send(native::Finish{});
  publisher.stall(20s);
  EXPECT_THAT(publisher.notices, ElementsAre(HasSubstr("not keeping up")));
  publisher.await();
  EXPECT_THAT(publisher.notices, ElementsAre(testing::_, HasSubstr("caught up")));
}

TEST(DiskNotices, BeingHeldBackAgainAndAgainIsOneEpisode) {
  Rig rig("[[channels]]\nmatch = 'flood'\nprofile = 'paper'\n[originals]\nenabled = false");
  Publishing publisher(rig);
  // `paper` stores NaN as it is, so each value takes 8 bytes.
  Lease flood = rig.streams.attach("flood", {.schema = {{{"x"}}, false}});
  const Rows mebibyte{.columns = {std::vector(std::size_t{1} << 17U, std::nan(""))}};
  for (int round = 0; round < 2; ++round) {
    while (publisher.session.pause_input(rig.now) == rig.now) flood.append(mebibyte, rig.now);
    publisher.pass(2s);
  }
  EXPECT_THAT(publisher.notices, ElementsAre(HasSubstr("not keeping up")));
  publisher.pass(DiskNotices::lag_time);
  EXPECT_THAT(publisher.notices, ElementsAre(testing::_, HasSubstr("caught up")));
}

TEST(NativeTimeouts, ALongMessageMayComeSlowlyButNotAByteNowAndThen) {
  Rig rig;
  Publishing publisher(rig);
  EXPECT_EQ(publisher.session.standing(), Standing::established);
  Bytes batch;
  native::put_message(batch, native::to_batch(rig.generate(100), 0, 100, 0));
  ByteView rest = batch;
  const auto send = [&](std::size_t size) {
    rig.now += 25s;
    publisher.session.receive(rest.first(size), rig.now);
    rest = rest.subspan(size);
    return publisher.session.check_timeouts(rig.now);
  };
  for (int i = 0; i < 10; ++i) send(300);
  send(1);
  send(1);
  LEM_EXPECT_ERROR(send(1), "nothing arrived within 1 min");
}

}  // namespace
}  // namespace lem::server
