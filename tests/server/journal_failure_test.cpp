// A clock that jumps, a disk that fails, and streams that compete for it.

#include "tests/server/journal_rig.hpp"

namespace lem::server {
namespace {

void store_two_seconds(Rig& rig, const std::string& stream = "feeder") {
  Lease lease = rig.attach(stream);
  feed(rig, lease, 2);
  finish(rig, lease);
}

void pass(Rig& rig, Duration duration) {
  for (const Instant end = rig.now + duration; rig.now < end;) rig.advance(10min);
}

TEST(ClockJump, AheadRemovesNothingAtOnceAndAgeCatchesUpGradually) {
  Rig rig;
  store_two_seconds(rig);
  rig.wall += 8 * 24h;
  pass(rig, 6 * 24h);
  EXPECT_EQ(rig.disk->list("originals").size(), 1U);
  pass(rig, 12h);
  EXPECT_EQ(rig.disk->list("originals").size(), 0U);
}

TEST(ClockJump, AheadWhileStoppedRemovesNothingHoweverOftenTheDaemonStarts) {
  // A daemon starts by the machine's clock, so it is the earlier run that lies eight days back.
  Rig earlier;
  store_two_seconds(earlier);
  for (const std::string& path : paths_in(*earlier.disk, "originals")) {
    Bytes& bytes = earlier.disk->files[path].bytes;
    Extent extent = parse_summary(bytes).value();
    extent.arrival -= 8 * 24h;
    bytes.resize(bytes.size() - summary_bytes);
    put_summary(bytes, extent);
  }
  std::erase_if(earlier.disk->files, [](const auto& file) { return !file.first.starts_with("originals"); });
  for (int start = 0; start < 200; ++start) Rig("", earlier.disk).advance(2s);
  Rig rig("", earlier.disk);
  EXPECT_EQ(Listener(rig, originals()).rows().size(), 240U);
  pass(rig, 7 * 24h);
  EXPECT_EQ(rig.disk->list("originals").size(), 0U);
}

TEST(ClockJump, AheadAndBackLeavesNothingThatOutlivesMaxAge) {
  for (const bool restart : {false, true}) {
    auto rig = std::make_unique<Rig>();
    rig->wall += 3650 * 24h;
    store_two_seconds(*rig);
    rig->wall -= 3650 * 24h;
    if (restart) rig = std::make_unique<Rig>("", rig->disk);
    pass(*rig, 6 * 24h);
    EXPECT_EQ(rig->disk->list("originals").size(), 1U);
    pass(*rig, 25h);
    EXPECT_EQ(rig->disk->list("originals").size(), 0U);
  }
}

TEST(ClockJump, LeavesMaxSizeInForce) {
  Rig rig("[originals]\nmax_size = '200kB'");
  Lease lease = rig.attach("feeder");
  for (const Duration jump : {8 * 24h, -16 * 24h}) {
    rig.wall += jump;
    feed(rig, lease, 100);
    EXPECT_LE(rig.disk->used("originals"), 200'000U);
    EXPECT_GT(rig.disk->used("originals"), 120'000U);
  }
}

TEST(FailedSync, IsNotMadeGoodByASecondOne) {
  Rig rig;
  Lease lease = rig.attach("feeder");
  feed(rig, lease, 8);
  rig.disk->syncs_fail = true;
  while (rig.journal.works()) feed(rig, lease, 1);
  rig.disk->syncs_fail = false;
  feed(rig, lease, 5);
  finish(rig, lease);
  std::mt19937_64 random(1);
  rig.disk->lose_power(random);
  Rig restarted("", rig.disk);
  Listener listener(restarted, originals());
  EXPECT_EQ(listener.rows().size() + listener.lost, rig.sent.size());
  EXPECT_EQ(listener.lost, rig.journal.status().rows_not_stored);
  EXPECT_EQ(counted(restarted), 0U) << "a summary vouched for bytes that the disk never got";
}

TEST(FailedSync, IsNotBelievedByTheNextRunEither) {
  Rig rig;
  Lease lease = rig.attach("feeder", publisher);
  feed(rig, lease, 4);
  const std::uint64_t acknowledged = lease.first_not_durable(0);
  rig.disk->syncs_fail = true;
  lease.append(rig.generate(240), rig.now, 480);
  lease.flush();
  lease.hurry();
  rig.advance();
  Rig restarted("", copy_of(*rig.disk));
  EXPECT_EQ(restarted.attach("feeder", publisher).first_not_durable(0), acknowledged);
  EXPECT_EQ(counted(restarted), 0U);
}

TEST(FailedWrite, EveryRowThatIsNotStoredIsCountedOnce) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    std::mt19937_64 random(seed);
    Rig rig("[[streams]]\nmax_count = 2\n[[channels]]\nmatch = '*/C1*'\nblock_size = 21");
    Lease lease = rig.attach("feeder");
    feed(rig, lease, 1);
    for (int failure = 0; failure < 2; ++failure) {
      feed(rig, lease, static_cast<int>(random() % 5));
      if (random() % 3 == 0) {
        rig.disk->syncs_fail = true;
      } else {
        rig.disk->capacity = rig.disk->used() + random() % 9000;
      }
      while (rig.journal.works()) feed(rig, lease, 1);
      feed(rig, lease, static_cast<int>(random() % 3));
      rig.disk->syncs_fail = false;
      rig.disk->capacity = 1U << 30U;
      feed(rig, lease, 3);
    }
    finish(rig, lease);
    for (const native::Subscribe& request : {history(), originals()}) {
      Listener listener(rig, request);
      const std::size_t missing = rig.sent.size() - listener.rows().size();
      ASSERT_EQ(listener.lost, missing) << "seed " << seed;
      ASSERT_EQ(rig.journal.status().rows_not_stored, missing) << "seed " << seed;
    }
    EXPECT_EQ(counted(rig), 0U);
  }
}

TEST(Retention, ANoisyStreamCannotEraseAQuietOnesHistory) {
  Rig rig("[originals]\nmax_size = '400kB'");
  store_two_seconds(rig, "quiet");
  Lease noisy = rig.attach("noisy");
  feed(rig, noisy, 400);
  EXPECT_EQ(Listener(rig, originals()).rows("quiet").size(), 240U);
  EXPECT_LE(rig.disk->used("originals"), 400'000U);
  EXPECT_GT(rig.disk->used("originals"), 300'000U) << "the noisy one may use what the quiet one leaves";
}

TEST(Retention, AStreamThatFilledTheStoreGivesWayToANewOneDownToAnEqualShare) {
  Rig rig("[originals]\nmax_size = '400kB'");
  for (const char* name : {"first", "second"}) {
    Lease lease = rig.attach(name);
    feed(rig, lease, 300);
    finish(rig, lease);
  }
  for (const char* name : {"first", "second"})
    EXPECT_NEAR(static_cast<double>(rig.streams.find(name)->facts().stored[1].bytes), 170'000, 40'000) << name;
}

}  // namespace
}  // namespace lem::server
