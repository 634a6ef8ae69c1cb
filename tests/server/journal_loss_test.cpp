// Each kind of damage by itself, and what must not be taken for it.

#include "server/journal/item.hpp"
#include "tests/server/journal_rig.hpp"

namespace lem::server {
namespace {

/// Makes segments of originals of about 50 kB, and removes none of a minute's.
constexpr const char* settings = "[originals]\nmax_size = '400kB'";

/// Three publishers in turn, of which the second fills several segments.
void store_three_epochs(Rig& rig) {
  std::uint64_t source = 0;
  for (const int seconds : {3, 50, 3}) {
    Lease lease = rig.attach("feeder", SourceId{++source});
    feed(rig, lease, seconds);
    finish(rig, lease);
  }
}

using Harm = std::function<void(MemoryStorage&, const std::string& path)>;

const std::map<std::string, Harm> harms{
    {"deleted", [](MemoryStorage& disk, const std::string& path) { disk.remove(path); }},
    {"emptied", [](MemoryStorage& disk, const std::string& path) { disk.truncate(path, 0); }},
    {"halved", [](MemoryStorage& disk, const std::string& path) { disk.truncate(path, *disk.size_of(path) / 2); }},
    {"cut at a record's end",
     [](MemoryStorage& disk, const std::string& path) {
       const ByteView bytes = disk.files[path].bytes;
       disk.truncate(path, parse_segment(bytes.first(bytes.size() - summary_bytes - 1)).value().extent.bytes);
     }},
    {"flipped in its head", [](MemoryStorage& disk, const std::string& path) { disk.files[path].bytes[10] ^= 1U; }},
    {"flipped in its last record",
     [](MemoryStorage& disk, const std::string& path) { disk.files[path].bytes.end()[-70] ^= 1U; }}};

void expect_told(Rig& rig, bool exact, std::size_t rows) {
  Listener listener(rig, history(Timestamp::min(), {}, exact));
  const std::size_t missing = rows - listener.rows().size();
  EXPECT_GT(missing, 0U);
  EXPECT_EQ(listener.lost, missing);
  EXPECT_EQ(rig.journal.status().rows_damaged, missing);
  EXPECT_EQ(rig.journal.status().unreadable_files, 0U);
}

TEST(Loss, OfAnySegmentWhileStoppedIsToldAtEachStartAndItsRowNumbersAreNotUsedAgain) {
  Rig first(settings);
  store_three_epochs(first);
  for (const Store store : all_stores) {
    for (const std::string& path : paths_in(*first.disk, folder_of(store))) {
      for (const auto& [name, harm] : harms) {
        SCOPED_TRACE(testing::Message() << path << " " << name);
        const auto disk = copy_of(*first.disk);
        harm(*disk, path);
        {
          Rig second(settings, disk);
          expect_told(second, store == Store::originals, first.sent.size());
          Lease lease = second.attach("feeder");
          feed(second, lease, 1);
          finish(second, lease);
        }
        Rig third(settings, disk);
        expect_told(third, store == Store::originals, first.sent.size() + 120);
      }
    }
  }
}

TEST(Loss, WhileRunningIsFoundWithoutAReader) {
  for (const auto& [name, harm] : harms) {
    SCOPED_TRACE(name);
    Rig rig(settings);
    store_three_epochs(rig);
    idle(rig, 10s);
    harm(*rig.disk, paths_in(*rig.disk, "originals")[2]);
    idle(rig, 10s);
    EXPECT_GT(rig.journal.status().rows_damaged, 0U);
    expect_told(rig, true, rig.sent.size());
  }
}

TEST(Loss, InTheOpenSegmentEndsIt) {
  for (const auto& [name, harm] : harms) {
    SCOPED_TRACE(name);
    Rig rig;
    Lease lease = rig.attach("feeder");
    feed(rig, lease, 10);
    harm(*rig.disk, paths_in(*rig.disk, "originals").back());
    for (int round = 0; round < 10; ++round) {
      feed(rig, lease, 1);
      idle(rig, 1s);
    }
    finish(rig, lease);
    Listener listener(rig, originals());
    EXPECT_EQ(listener.rows().size() + listener.lost, rig.sent.size());
    EXPECT_LT(listener.lost, 1800U);
    EXPECT_GT(rig.journal.status().rows_damaged, 0U);
    EXPECT_EQ(rig.journal.status().rows_damaged + rig.journal.status().rows_not_stored, listener.lost);
  }
}

TEST(Loss, OfEveryFileOfAStreamStillLeavesItsGap) {
  Rig first(settings);
  store_three_epochs(first);
  std::erase_if(first.disk->files, [](const auto& file) { return file.first.ends_with(".seg"); });
  Rig rig(settings, first.disk);
  Listener listener(rig, history());
  EXPECT_EQ(listener.rows().size(), 0U);
  EXPECT_EQ(listener.lost, first.sent.size());
  EXPECT_EQ(rig.journal.status().rows_damaged, 2 * first.sent.size());
}

TEST(Loss, OutsideAWindowIsNoGapInIt) {
  Rig first(settings);
  store_three_epochs(first);
  first.disk->remove(paths_in(*first.disk, "originals").front());
  Rig rig(settings, first.disk);
  Listener listener(rig, history(first.sent.times[400], first.sent.times[500], true));
  EXPECT_EQ(listener.rows().size(), 100U);
  EXPECT_EQ(listener.lost, 0U);
}

TEST(Loss, WithoutALedgerIsToldByNeighboursAndTheOtherStore) {
  Rig first(settings);
  store_three_epochs(first);
  remove_ledger(*first.disk);
  const std::vector<std::string> paths = paths_in(*first.disk, "originals");
  ASSERT_GE(paths.size(), 5U);
  for (const std::string& path : {paths[1], paths[2], paths.back()}) {
    for (const char* harm : {"deleted", "emptied", "flipped in its head"}) {
      SCOPED_TRACE(path + " " + harm);
      const auto disk = copy_of(*first.disk);
      harms.at(harm)(*disk, path);
      Rig rig(settings, disk);
      expect_told(rig, true, first.sent.size());
    }
  }
  harms.at("halved")(*first.disk, paths[0]);
  Rig rig(settings, first.disk);
  expect_told(rig, true, first.sent.size());
}

TEST(Loss, AFileThatCannotBeReadIsCountedUntilItCan) {
  Rig first(settings);
  store_three_epochs(first);
  first.disk->unreadable = paths_in(*first.disk, "originals").back();
  Rig rig(settings, first.disk);
  idle(rig, 1s);
  EXPECT_EQ(rig.journal.status().unreadable_files, 1U);
  rig.disk->unreadable.clear();
  EXPECT_EQ(Listener(rig, originals()).rows().size(), first.sent.size());
  EXPECT_EQ(counted(rig), 0U);
}

TEST(NoLoss, ACrashAtAnyMomentOfWritingOrRetentionCountsNothing) {
  constexpr const char* tight = "[journal]\nmax_size = '64kB'\n[originals]\nmax_size = '100kB'";
  Rig rig(tight);
  std::mt19937_64 random(1);
  std::size_t crashes = 0;
  rig.disk->before_change = [&] {
    const auto disk = copy_of(*rig.disk);
    if (++crashes % 2 == 0) disk->lose_power(random);
    Rig restarted(tight, disk);
    idle(restarted, 1s);
    ASSERT_EQ(counted(restarted), 0U) << "crash " << crashes;
  };
  for (const SourceId source : {publisher, SourceId::unnumbered}) {
    Lease lease = rig.attach("feeder", source);
    feed(rig, lease, 40);
    rig.disk->capacity = rig.disk->used();
    feed(rig, lease, 2);
    // Retention must free a full disk, on which the ledger cannot be written.
    const std::size_t before = rig.disk->used("originals");
    rig.disk->capacity = 0;
    rig.journal.configure(parse_config("[originals]\nmax_size = '64kB'", "test").journal);
    idle(rig, 2s);
    EXPECT_LT(rig.disk->used("originals"), before);
    rig.disk->capacity = 1U << 30U;
    rig.journal.configure(rig.config.journal);
    idle(rig, 2s);
  }
  rig.disk->before_change = [] {};
  EXPECT_GT(crashes, 300U);
}

TEST(NoLoss, APowerCutMayLeaveAHoleInWhatWasNotSynced) {
  Rig first("[journal]\nsync_interval = '50s'");
  Lease lease = first.attach("feeder");
  feed(first, lease, 20);
  MemoryStorage::File& file = first.disk->files[paths_in(*first.disk, "originals").back()];
  const std::size_t page_end = file.synced / 4096 * 4096 + 4096;
  ASSERT_GT(file.bytes.size(), page_end + 8192);
  for (std::size_t at = file.synced; at < page_end; ++at) file.bytes[at] = 0;
  Rig rig("", copy_of(*first.disk));
  idle(rig, 1s);
  EXPECT_EQ(counted(rig), 0U);
}

TEST(NoLoss, AnyDamagedByteOfTheLedgerLosesNothingAndInventsNothing) {
  constexpr const char* tight = "[originals]\nmax_size = '64kB'";
  Rig first(tight);
  Lease lease = first.attach("feeder");
  feed(first, lease, 30);
  finish(first, lease);
  const std::size_t kept = Listener(first, originals()).rows().size();
  ASSERT_LT(kept, first.sent.size());
  const std::string ledger = paths_in(*first.disk, "runs").front();
  ASSERT_GT(first.disk->size_of(ledger), 100U);
  for (std::size_t at = 0; at < first.disk->size_of(ledger); at += 3) {
    const auto disk = copy_of(*first.disk);
    disk->files[ledger].bytes[at] ^= 0x03U;
    Rig rig(tight, disk);
    ASSERT_EQ(rig.streams.find("feeder")->facts().stored[1].rows, kept) << "byte " << at;
    ASSERT_EQ(counted(rig), 0U) << "byte " << at;
  }
}

TEST(Ledger, IsWrittenOnceAMinuteForSteadyStreamsAndStaysSmall) {
  Rig rig;
  Lease lease = rig.attach("feeder", publisher);
  feed(rig, lease, 5);
  std::size_t writes = 0;
  for (int second = 0; second < 180; ++second) {
    const std::size_t before = rig.disk->used("runs");
    feed(rig, lease, 1);
    writes += rig.disk->used("runs") != before ? 1 : 0;
  }
  EXPECT_EQ(writes, 3U);
  for (int minute = 0; minute < 1000; ++minute) {
    const std::size_t row = rig.sent.size();
    lease.append(rig.generate(1), rig.now, row);
    rig.advance(1min);
  }
  EXPECT_LT(rig.disk->used("runs"), 70'000U);
}

TEST(LaterRelease, OneVersionByteOfAnyValueIsDamageAndLosesNoRow) {
  Rig first(settings);
  store_three_epochs(first);
  for (const std::string& path : paths_in(*first.disk, "originals")) {
    for (const std::uint8_t value : Bytes{0, 2, 3, 0x41, 0xFE}) {
      const auto disk = copy_of(*first.disk);
      disk->files[path].bytes[4] = value;
      Rig rig(settings, disk);
      EXPECT_TRUE(same(Listener(rig, originals()).rows(), first.sent));
    }
  }
}

TEST(LaterRelease, IsRefusedWithNoFileTouchedIfItWroteAllSegmentsOrOnlyTheNewest) {
  Rig first(settings);
  store_three_epochs(first);
  for (const auto& [format, only_newest] : {std::pair{2, false}, {3, false}, {2, true}}) {
    const auto disk = copy_of(*first.disk);
    for (const Store store : all_stores) {
      const std::vector<std::string> paths = paths_in(*disk, folder_of(store));
      for (const std::string& path : std::span(paths).last(only_newest ? 1 : paths.size()))
        disk->files[path].bytes[4] = static_cast<std::uint8_t>(format);
    }
    disk->before_change = [] { ADD_FAILURE() << "a file was changed"; };
    LEM_EXPECT_ERROR(Rig("", disk).now, "journal format " + std::to_string(format));
  }
}

TEST(LaterRelease, IsRefusedByItsLedgerAlone) {
  const auto disk = std::make_shared<MemoryStorage>();
  put_item(disk->files["runs/0-000000000001"].bytes, ItemType::ledger_version, Bytes{2});
  LEM_EXPECT_ERROR(Rig("", disk).now, "its ledger has format 2");
}

}  // namespace
}  // namespace lem::server
