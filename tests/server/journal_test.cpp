#include "server/http/routes.hpp"
#include "tests/server/journal_rig.hpp"

namespace lem::server {
namespace {

using native::Subscribe;
using testing::HasSubstr;

/// Makes segments of about 8 KiB of frames, or 50 KiB of originals.
constexpr const char* small_segments = "[journal]\nmax_size = '70kB'\n[originals]\nmax_size = '400kB'\n";

Rows range_of_rows(const Rows& rows, std::size_t first, std::size_t end) {
  return part(rows, first, end - first);
}

TEST(Journal, RowsAreAcknowledgedOnlyOnceFramesAndOriginalsAreSynced) {
  Rig rig;
  Lease lease = rig.attach("feeder", publisher);
  lease.append(rig.generate(100), rig.now, 0);
  lease.flush();
  lease.hurry();
  EXPECT_EQ(lease.first_missing(0), 100U);
  EXPECT_EQ(lease.first_not_durable(0), 0U);
  const std::size_t syncs = rig.disk->syncs;
  rig.advance();
  EXPECT_EQ(lease.first_not_durable(0), 100U);
  EXPECT_EQ(rig.disk->syncs, syncs + 1) << "one commit for the group";
  EXPECT_EQ(rig.disk->list("originals").size(), 1U);
  for (const auto& [path, file] : rig.disk->files) EXPECT_EQ(file.synced, file.bytes.size()) << path;
}

TEST(Journal, HistoryRunsIntoLiveDataWithoutASeam) {
  Rig rig;
  Listener live(rig, "*");
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 100);
  Listener all(rig, history());
  Listener recent(rig, history(rig.sent.times[7777]));
  Listener future(rig, history(rig.sent.times.back() + 2s));
  Listener exact(rig, originals());
  feed(rig, lease, 5);
  finish(rig, lease);
  EXPECT_TRUE(same(all.rows(), live.rows()));
  EXPECT_TRUE(same(recent.rows(), range_of_rows(live.rows(), 7777, rig.sent.size())));
  EXPECT_TRUE(same(future.rows(), range_of_rows(live.rows(), 12'239, rig.sent.size())));
  EXPECT_TRUE(same(exact.rows(), rig.sent));
  EXPECT_EQ(all.lost + recent.lost + future.lost + exact.lost, 0U);
  EXPECT_EQ(all.snapshots, 0U);
}

TEST(Journal, AnyWindowOfOriginalsComesBitForBitAndCostsOnlyItsOwnBytes) {
  Rig rig("[[channels]]\nmatch = '*/C*'\nblock_size = 20\n[originals]\nmax_size = '1MB'");
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 200);
  ASSERT_GT(rig.disk->list("originals").size(), 3U);
  std::mt19937_64 random(1);
  for (int round = 0; round < 30; ++round) {
    const std::size_t first = random() % 20'000;
    const std::size_t end = first + 1 + random() % 3000;
    Listener listener(rig, history(rig.sent.times[first], rig.sent.times[end], true));
    ASSERT_TRUE(same(listener.rows(), range_of_rows(rig.sent, first, end))) << first << " to " << end;
    EXPECT_EQ(listener.bye->reason, native::Bye::Reason::complete);
    EXPECT_EQ(listener.lost, 0U);
    EXPECT_LT(listener.bytes, 6000 + (end - first + 240) * 26);
  }
}

TEST(Journal, AWindowFindsRowsOnBothSidesOfAClockThatJumped) {
  Rig rig;
  Lease lease = rig.attach("feeder");
  const Rows rows = rig.generate(1000);
  Rows wrong = rows;
  for (Timestamp& time : wrong.times) time += std::chrono::years(66);
  for (const Rows& some : {rows, wrong, rows}) {
    lease.append(some, rig.now);
    finish(rig, lease);
  }
  Listener listener(rig, history(rows.times[100], rows.times[200]));
  EXPECT_EQ(listener.rows().size(), 200U);
  EXPECT_EQ(listener.lost, 0U);
}

TEST(Journal, AWindowPastTheLastRowEndsOnceTheSourceHasFinished) {
  Rig rig;
  std::optional<Lease> lease = rig.attach("feeder");
  feed(rig, *lease, 2);
  lease->flush();
  Listener listener(rig, history(Timestamp::min(), rig.sent.times.back() + 1h));
  EXPECT_EQ(listener.rows().size(), 240U);
  EXPECT_FALSE(listener.bye);
  lease.reset();
  listener.rows();
  EXPECT_FALSE(listener.bye) << "a source that was cut off may be back in a moment";
  rig.attach("feeder").finish();
  listener.rows();
  EXPECT_EQ(listener.bye->reason, native::Bye::Reason::complete);
}

TEST(Resume, OutagesThatFollowOneAnotherAreAllRefilledWithoutASnapshot) {
  Rig rig("[originals]\nmax_size = '5MB'");
  Listener steady(rig, Subscribe{{"*"}, true});
  Listener flaky(rig, Subscribe{{"*"}, true});
  Lease lease = rig.attach("feeder");
  for (int outage = 0; outage < 6; ++outage) {
    flaky.disconnect();
    for (int second = 0; second < 200; second += 10) {
      feed(rig, lease, 10);
      ASSERT_LT(rig.sent.size() - steady.rows().size(), 120U);
    }
    flaky.connect(rig);
    for (int write = 0; write < 3; ++write) flaky.poll();
  }
  finish(rig, lease);
  EXPECT_TRUE(same(flaky.rows(), rig.sent));
  EXPECT_EQ(flaky.snapshots, 0U);
  EXPECT_EQ(flaky.lost, 0U);
}

TEST(Resume, AStreamThatAppearedDuringAnOutageComesFromItsStart) {
  Rig rig;
  Listener listener(rig, "*");
  listener.disconnect();
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 20);
  finish(rig, lease);
  listener.connect(rig);
  EXPECT_EQ(listener.rows().times, rig.sent.times);
}

TEST(Resume, ASubscriberThatStopsReadingHoldsLittleAndCatchesUp) {
  Rig rig;
  Listener stalled(rig, Subscribe{{"*"}, true});
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 600);
  finish(rig, lease);
  ASSERT_GT(rig.disk->used("originals"), 10 * RecentRecords::max_stored_bytes);
  StreamReader probe(lease.stream().shared_from_this(), Store::originals, ReaderId::none, [] {});
  std::vector<RecordPtr> records;
  EXPECT_FALSE(probe.read({}, 1, records).in_memory);
  EXPECT_TRUE(same(stalled.rows(), rig.sent));
  EXPECT_LT(stalled.largest_write, 2 * SubscribeSession::write_budget);
}

TEST(Resume, AnExportDoesNotHoldBackLiveFramesEvenOnItsOwnConnection) {
  Rig rig;
  for (const char* name : {"old1", "old2", "old3"}) {
    Lease old = rig.attach(name);
    feed(rig, old, 150);
  }
  Lease lease = rig.attach("feeder");
  Listener exporter(rig, originals());
  exporter.poll();
  lease.append(rig.generate(10), rig.now);
  lease.flush();
  exporter.poll();
  EXPECT_EQ(exporter.received("feeder").size(), 10U);
  EXPECT_EQ(exporter.received("old3").size(), 0U);
  rig.advance(1s);
  for (const char* name : {"old1", "old2", "old3"}) EXPECT_EQ(exporter.rows(name).size(), 18'000U);
}

TEST(Crash, EveryAcknowledgedRowIsThereOnceAndSubscribersGetEachOnce) {
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    std::mt19937_64 random(seed);
    const std::string settings =
        std::string("[[streams]]\nmax_count = 2\n[[channels]]\nmatch = '*/C1*'\nblock_size = ") +
        (seed % 2 == 0 ? "32" : "21") + "\n[originals]\nmax_size = '600kB'";
    auto rig = std::make_unique<Rig>(settings);
    const Rows rows = rig->generate(6000);
    Listener live(*rig, "*");
    Listener exact(*rig, Subscribe{{"*"}, true});
    for (std::uint64_t acknowledged = 0; acknowledged < rows.size();) {
      {
        Lease lease = rig->attach("feeder", publisher);
        ASSERT_GE(lease.first_not_durable(0), acknowledged) << "seed " << seed;
        std::uint64_t next = lease.first_missing(acknowledged);
        for (auto steps = random() % 30; steps > 0; --steps) {
          const std::size_t count = std::min(random() % 100, rows.size() - next);
          lease.append(part(rows, next, count), rig->now, next);
          next += count;
          if (next == rows.size()) lease.finish();
          lease.hurry();
          rig->disk->syncs_fail = steps == 1;  // the power goes between a write and its sync
          if (random() % 2 == 0) rig->advance(random() % 700 * 1ms);
          if (random() % 2 == 0) live.poll();
          if (random() % 2 == 0) exact.poll();
          acknowledged = lease.first_not_durable(acknowledged);
        }
      }
      live.disconnect();
      exact.disconnect();
      rig->disk->syncs_fail = false;
      rig->disk->lose_power(random);
      rig = std::make_unique<Rig>(settings, rig->disk);
      live.connect(*rig);
      exact.connect(*rig);
    }
    ASSERT_EQ(live.rows().times, rows.times) << "seed " << seed;
    ASSERT_TRUE(same(exact.rows(), rows)) << "seed " << seed;
    ASSERT_EQ(Listener(*rig, history()).rows().times, rows.times) << "seed " << seed;
    ASSERT_TRUE(same(Listener(*rig, originals()).rows(), rows)) << "seed " << seed;
    EXPECT_EQ(live.lost + exact.lost, 0U);
    EXPECT_EQ(rig->journal.status().rows_damaged + rig->journal.status().unreadable_files, 0U);
    live.disconnect();
    exact.disconnect();
  }
}

TEST(Crash, ASubscriberAheadOfTheJournalGetsADevicesNewRows) {
  auto rig = std::make_unique<Rig>();
  const Rows rows = rig->generate(900);
  Listener listener(*rig, Subscribe{{"*"}, true});
  for (std::size_t first = 0; first < 900; first += 300) {
    {
      Lease lease = rig->attach("feeder");
      lease.append(part(rows, first, 300), rig->now);
      lease.flush();
    }
    listener.rows();
    listener.disconnect();
    rig = std::make_unique<Rig>("", rig->disk);
    listener.connect(*rig);
  }
  EXPECT_TRUE(same(listener.rows(), rows));
  listener.disconnect();
}

TEST(Damage, AnyChangedByteLosesAtMostItsSegmentAndIsReportedAsAGap) {
  Rig rig("[originals]\nmax_size = '400kB'");
  {
    Lease lease = rig.attach("feeder");
    feed(rig, lease, 70);
    lease.flush();
    rig.advance(10s);
  }
  const auto segments = rig.disk->list("originals");
  ASSERT_GE(segments.size(), 3U);
  std::mt19937_64 random(1);
  for (int round = 0; round < 60; ++round) {
    const auto disk = std::make_shared<MemoryStorage>(*rig.disk);
    const bool in_open_one = round % 4 == 0;
    Bytes& bytes = disk->files["originals/" + (in_open_one ? segments.back() : segments[1]).name].bytes;
    const std::size_t at = in_open_one      ? 100 + random() % (bytes.size() / 2)
                           : round % 4 == 1 ? random() % 80
                           : round % 4 == 2 ? bytes.size() - 1 - random() % 80
                                            : random() % bytes.size();
    bytes[at] ^= 0x10U;
    Rig restarted("", disk);
    Listener listener(restarted, originals());
    const Rows& got = listener.rows();
    ASSERT_EQ(got.size() + listener.lost, rig.sent.size()) << "byte " << at << " in round " << round;
    ASSERT_LT(listener.lost, rig.sent.size() / 2);
    const std::size_t before = std::ranges::mismatch(got.times, rig.sent.times).in1 - got.times.begin();
    Rows expected = part(rig.sent, 0, before);
    expected.append(rig.sent, before + listener.lost, got.size() - before);
    ASSERT_TRUE(same(got, expected));
    const JournalStatus status = restarted.journal.status();
    ASSERT_EQ(status.rows_damaged, listener.lost);
    ASSERT_EQ(status.unreadable_files, 0U);
  }
}

TEST(Damage, TheFilesOfALaterReleaseAreLeftAlone) {
  Rig rig;
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 2);
  rig.disk->files["frames/" + rig.disk->list("frames")[0].name].bytes[4] = 2;
  EXPECT_NO_THROW(Rig("", std::make_shared<MemoryStorage>(*rig.disk))) << "one byte is damage";
  rig.disk->files["originals/" + rig.disk->list("originals")[0].name].bytes[4] = 2;
  LEM_EXPECT_ERROR(Rig("", rig.disk).now, "journal format 2");
}

TEST(FailingDisk, ForwardingGoesOnAcknowledgementsStopAndAResendFillsTheHole) {
  for (const bool full : {true, false}) {
    Rig rig;
    Listener live(rig, "*");
    std::optional<Lease> lease = rig.attach("feeder", publisher);
    feed(rig, *lease, 5);
    lease->hurry();
    rig.advance();
    const std::uint64_t acknowledged = lease->first_not_durable(0);
    rig.disk->syncs_fail = !full;
    if (full) rig.disk->capacity = rig.disk->used() + 10;
    feed(rig, *lease, 5);
    EXPECT_LT(rig.sent.size() - live.rows().size(), 120U);
    EXPECT_EQ(lease->first_not_durable(0), acknowledged);
    const http::Response health = rig.respond({"/healthz"});
    EXPECT_EQ(health.status, 503U);
    EXPECT_THAT(health.body, HasSubstr(full ? "No space left" : "Input/output error"));

    rig.disk->syncs_fail = false;
    rig.disk->capacity *= 1000;
    rig.advance(2s);
    EXPECT_EQ(rig.respond({"/healthz"}).status, 200U);
    LEM_EXPECT_ERROR(lease->first_not_durable(0), "must connect again");
    lease.emplace(rig.attach("feeder", publisher));
    const std::uint64_t next = lease->first_missing(acknowledged);
    lease->append(range_of_rows(rig.sent, next, rig.sent.size()), rig.now, next);
    feed(rig, *lease, 2);
    finish(rig, *lease);
    EXPECT_EQ(lease->first_not_durable(0), rig.sent.size());
    EXPECT_EQ(live.rows().times, rig.sent.times);
    Listener exact(rig, originals());
    EXPECT_TRUE(same(exact.rows(), rig.sent));
    EXPECT_EQ(live.lost + exact.lost, 0U);
  }
}

TEST(FailingDisk, ADevicesUnstoredRowsAreAGapOfTheRightSize) {
  Rig rig;
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 5);
  rig.disk->capacity = rig.disk->used();
  feed(rig, lease, 5);
  rig.disk->capacity *= 1000;
  feed(rig, lease, 5);
  finish(rig, lease);
  Listener listener(rig, history());
  EXPECT_EQ(listener.rows().size() + listener.lost, rig.sent.size());
  EXPECT_NEAR(static_cast<double>(listener.lost), 700, 150);
  EXPECT_EQ(rig.journal.status().rows_not_stored, listener.lost);
}

TEST(Retention, BySizeKeepsTheNewestAndReportsTheRestAsAGap) {
  Rig rig(small_segments);
  Listener away(rig, Subscribe{{"*"}, true});
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 3);
  const std::size_t before = away.rows().size();
  away.disconnect();
  feed(rig, lease, 400);
  finish(rig, lease);
  rig.advance(1s);
  EXPECT_LE(rig.disk->used("originals"), 400'000U);
  EXPECT_GT(rig.disk->used("originals"), 300'000U);
  away.connect(rig);
  const std::size_t kept = away.rows().size() - before;
  EXPECT_EQ(before + away.lost + kept, rig.sent.size());
  EXPECT_TRUE(same(part(away.rows(), before, kept), part(rig.sent, before + away.lost, kept)));
  Listener late(rig, originals());
  EXPECT_EQ(late.rows().size(), kept);
  EXPECT_EQ(late.lost, rig.sent.size() - kept);
  Listener inside(rig, history(rig.sent.times[rig.sent.size() - 100], {}, true));
  EXPECT_EQ(inside.rows().size(), 100U);
  EXPECT_EQ(inside.lost, 0U);
}

TEST(Retention, ByAgeGoesByArrivalAndNotByTheDevicesClock) {
  Rig rig("[journal]\nmax_age = '2h'\n[originals]\nmax_age = '1h'");
  for (const auto& [name, shift] : {std::pair{"in1970", 0h}, {"in2036", 66 * 8766h}}) {
    Lease lease = rig.attach(name);
    Rows rows = rig.generate(100);
    for (Timestamp& time : rows.times) time += shift;
    lease.append(rows, rig.now);
  }
  const auto pass = [&](Duration duration) {
    for (const Instant end = rig.now + duration; rig.now < end; rig.tidy(rig.now)) rig.advance(1min);
  };
  pass(50min);
  EXPECT_EQ(rig.disk->list("originals").size(), 2U);
  pass(20min);
  EXPECT_EQ(rig.disk->list("originals").size(), 0U);
  EXPECT_EQ(Listener(rig, history()).rows("in1970").size(), 100U);
  pass(1h);
  EXPECT_EQ(rig.disk->list("frames").size(), 0U);
  EXPECT_TRUE(rig.streams.all().empty()) << "a stream with no source and no history gives up its place";
}

TEST(Retention, SettingTheGatewaysClockRemovesNothing) {
  Rig rig;
  rig.wall = Timestamp(1h);
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 2);
  finish(rig, lease);
  rig.wall = wall_time();
  rig.advance(2s);
  EXPECT_EQ(Listener(rig, originals()).rows().size(), 240U);
}

TEST(Journal, NamesNeverChoosePaths) {
  Rig rig;
  Lease lease = rig.attach("..");
  feed(rig, lease, 2);
  for (const auto& [path, file] : rig.disk->files) {
    EXPECT_THAT(path, testing::MatchesRegex("(frames|originals|runs)/[-0-9a-f]+(\\.seg)?|defaults/codec-2"));
  }
}

TEST(Journal, OriginalsCanBeTurnedOff) {
  Rig rig("[originals]\nenabled = false");
  Lease lease = rig.attach("feeder", publisher);
  feed(rig, lease, 2);
  finish(rig, lease);
  EXPECT_EQ(lease.first_not_durable(0), 240U);
  EXPECT_EQ(rig.disk->used("originals"), 0U);
  LEM_EXPECT_ERROR(Listener(rig, originals()).lost, "keeps no originals");
}

}  // namespace
}  // namespace lem::server
