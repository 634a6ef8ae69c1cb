#include <set>

#include "client/recorder/request.hpp"
#include "tests/client/recording_rig.hpp"
#include "tests/support/errors.hpp"

namespace lem::test {
namespace {

using namespace std::literals;
using namespace formats::folder;
using testing::ElementsAre;
using testing::HasSubstr;
namespace fs = std::filesystem;

TEST_F(Recording, EveryNameHasAFolderOfItsOwnInside) {
  std::string accents;
  while (accents.size() < 250) accents += "é";
  const std::string percents(255, '%');
  const std::set<std::string> streams{".",
                                      "..",
                                      ".lock",
                                      "%2E",
                                      "%",
                                      "a",
                                      "a%",
                                      "a b",
                                      "a.lem",
                                      "a/20260301T120000Z.lem",
                                      "a/..",
                                      "../..",
                                      "/etc",
                                      "a/",
                                      "a/b/c",
                                      "lost+found",
                                      std::string(255, 'x'),
                                      std::string(255, '.'),
                                      percents,
                                      percents.substr(1),
                                      percents + "/" + percents,
                                      ".x" + accents + "%%"};
  for (const std::string& name : streams) {
    const fs::path path = stream_path(name);
    ASSERT_TRUE(path.is_relative()) << name;
    for (const fs::path& part : path) ASSERT_FALSE(part.string().starts_with('.')) << name;
    fs::create_directories(folder.path() / path);
    write_file(file_path(folder.path() / path, "20260301T120000Z"), name);
  }
  std::set<std::string> found;
  for (const StreamFolder& each : list_streams(folder.path())) {
    EXPECT_EQ(read_file(file_path(each.path, "20260301T120000Z")), each.stream);
    found.insert(each.stream);
  }
  EXPECT_EQ(found, streams);
  EXPECT_EQ(stream_path("north/feeder 1.a"), "north/feeder 1.a");
}

TEST_F(Recording, FileNamesAscendWhateverTheTimes) {
  EXPECT_EQ(next_name("", noon + 900ms), "20260301T120000Z");
  EXPECT_EQ(next_name("20260301T120000Z", noon), "20260301T120000Z_000001");
  EXPECT_EQ(next_name("20260301T120000Z_000009", Timestamp::min()), "20260301T120000Z_000010");
  EXPECT_EQ(next_name("20260301T120000Z_999999", noon), "20260301T120001Z");
  EXPECT_EQ(time_in_name("20260301T120000Z_000009"), noon);
  EXPECT_EQ(time_in_name("20261301T120000Z"), std::nullopt);
}

TEST_F(Recording, ABacklogOfADayGivesHourlyFilesThatDecodeAlone) {
  const Rows rows = noise(24 * 360, noon, 10s);
  record(rows);
  ASSERT_EQ(names().size(), 24U);
  EXPECT_THAT(names()[13], testing::StartsWith("20260302T01"));
  expect_files_hold(rows);
}

TEST_F(Recording, WildTimesGiveNoStormOfFiles) {
  std::mt19937_64 random(1);
  Rows rows = noise(20'000, noon, 100ms);
  for (std::size_t first = 100; first < rows.size(); first += 200) {
    const Timestamp wild{std::chrono::nanoseconds(static_cast<std::int64_t>(random()) / 2)};
    for (std::size_t i = 0, count = 1 + random() % 90; i < count; ++i)
      rows.times[first + i] = wild + 100ms * static_cast<int>(i);
  }
  rows.times[0] = Timestamp::max();
  rows.times[1] = Timestamp::min();
  record(rows);
  EXPECT_THAT(names(), ElementsAre("20260301T120000Z"));
  expect_files_hold(rows);
}

TEST_F(Recording, AClockInTheFutureStillRotatesAndNamesNoFile) {
  record(noise(4 * 3600, noon + std::chrono::years(20), 1s));
  EXPECT_THAT(names(), ElementsAre("20260331T120000Z", "20260331T120000Z_000001", "20260331T120000Z_000002",
                                   "20260331T120000Z_000003"));
}

TEST_F(Recording, WithoutAClockInTheRowsTheRecordersOwnDecides) {
  tick = 1min;
  for (const bool stuck : {true, false}) {
    Rows rows = noise(1900, noon, 0s);
    if (!stuck) rows.times.clear();
    fs::remove_all(stream);
    record(rows);
    const double hours = static_cast<double>(deliveries_of(rows).size()) / 60;
    EXPECT_NEAR(static_cast<double>(names().size()), stuck ? hours / 2 : hours, 1);
    expect_files_hold(rows);
  }
}

TEST_F(Recording, ASilentStreamsFileIsFinishedAndOtherChannelsBeginANewOne) {
  recorder::StreamRecorder recorder(folder.path(), "s", period, request, {});
  const Rows rows = noise(100, noon, 1s);
  Rows all;
  for (const Channel& first : {Channel{"a"}, Channel{"a"}, Channel{"c"}, Channel{"c", Kind::voltage_angle},
                               Channel{"c", Kind::voltage_angle, "rad"}}) {
    for (const Delivery& delivery : deliveries_of(rows, {first, {"b"}})) recorder.write(delivery, {1}, now);
    all.append(rows);
  }
  recorder.review(now + 1h);
  LEM_EXPECT_ERROR(decode(as_bytes(read_file(file(names().back())))), "truncated");
  recorder.review(now + 3h);
  EXPECT_EQ(names().size(), 4U);
  expect_files_hold(all);
}

/// What a loss of power may do to a file that has not been synced.
void tear(const std::string& path, std::mt19937& random) {
  if (!fs::exists(path)) return;
  std::string bytes = read_file(path);
  const std::size_t at = random() % 4 == 0 ? 0 : random() % (bytes.size() + 1);
  const auto how = random() % 5;
  if (how == 0) bytes.resize(at);
  if (how == 1) bytes.replace(at, 64, std::min<std::size_t>(64, bytes.size() - at), '\0');
  if (how == 2) bytes = bytes.substr(0, at) + std::string(4096, '\0');
  if (how == 3 && at < bytes.size()) bytes[at] ^= 0x10;
  write_file(path, bytes);
}

TEST_F(Recording, EachRowIsKeptOnceThroughKillsAndTornFiles) {
  period = 5min;
  tick = 4s;
  const Rows rows = noise(1500, noon, 1s);
  const auto deliveries = deliveries_of(rows);
  for (unsigned seed = 0; seed < 30; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    fs::remove_all(stream);
    for (std::size_t end = 8; end < deliveries.size(); end += random() % 50) {
      record(recover(), deliveries, end, random() % 4 == 0 ? Ending::finished : Ending::killed);
      do {  // again, as if during recovery
        const std::string newest = names().back();
        tear(file(newest), random);
        tear(index(newest), random);
        if (random() % 8 == 0) fs::remove(index(newest));
        if (random() % 2 == 0) static_cast<void>(recover());
      } while (random() % 3 == 0);
    }
    record(recover(), deliveries, deliveries.size(), Ending::finished);
    expect_files_hold(rows);
  }
  EXPECT_THAT(notices, HasSubstr("torn or damaged bytes"));
}

TEST_F(Recording, AKillNeedsNoTimesAndCutsNoIntactRow) {
  for (const bool timed : {true, false}) {
    Rows rows = noise(600, noon, 0s);
    if (!timed) rows.times.clear();
    const auto deliveries = deliveries_of(rows);
    fs::remove_all(stream);
    record(recover(), deliveries, 40, Ending::killed);
    const Rows before = read(stream);
    ASSERT_GT(before.size(), 200U);
    const recorder::Recovered recovered = recover();
    ASSERT_FALSE(recovered.end);
    expect_files_hold(before);
    record(recovered, deliveries, deliveries.size(), Ending::finished);
    expect_files_hold(rows);
  }
}

TEST_F(Recording, RowsOnDiskThatNeverComeAgainHideNoNewOnes) {
  record(noise(300, noon, 1s), {{"a"}, {"b"}}, Ending::killed);
  recorder::Overlap overlap = recover().overlap;
  EXPECT_EQ(overlap.take({.rows = noise(10, noon + 100s, 1s)}).rows, 10U);
  EXPECT_EQ(overlap.take({.rows = noise(10, noon + 1h, 1s)}).rows, 0U);
  EXPECT_EQ(overlap.take({.rows = noise(10, noon + 200s, 1s)}).rows, 0U);
}

TEST_F(Recording, AfterAKillOtherChannelsOfRowsWithoutTimesAreNotDoubled) {
  Rows rows = noise(600, noon, 0s);
  rows.times.clear();
  record(recover(), deliveries_of(rows), 40, Ending::killed);
  std::swap(rows.columns[0], rows.columns[1]);
  const auto others = deliveries_of(rows, {{"b"}, {"a"}});
  record(recover(), others, others.size(), Ending::finished);
  EXPECT_EQ(read(stream, {.columns = {"a"}}).columns.at(0), rows.columns[1]);
}

TEST_F(Recording, AGapLeavesOutTheRowsThatAreOnDisk) {
  record(noise(300, noon, 1s), {{"a"}, {"b"}}, Ending::killed);
  const std::uint64_t marked = read_index(index(names().back())).back().extent.rows;
  recorder::StreamRecorder recorder(folder.path(), "s", period, request, recover());
  EXPECT_EQ(recorder.note_gap({.lost_rows = 5, .lost_at_source = true}), 5U);
  EXPECT_EQ(recorder.note_gap({.lost_rows = 100}), 0U);
  EXPECT_EQ(recorder.note_gap({.lost_rows = 900 - marked}), 700U);
}

TEST_F(Recording, TheNextRowsShowWhetherAGapCoversTheRowsOnDisk) {
  record(noise(300, noon, 1s), {{"a"}, {"b"}}, Ending::killed);
  const auto marked = static_cast<int>(read_index(index(names().back())).back().extent.rows);
  const recorder::Overlap on_disk = recover().overlap;
  for (const int passed : {0, 100, 300 - marked}) {
    recorder::Overlap overlap = on_disk;
    overlap.note_missing(1000);
    const auto known = overlap.take({.rows = noise(10, noon + (marked + passed) * 1s, 1s)});
    EXPECT_EQ(known.in_gap, passed);
    EXPECT_EQ(known.rows, passed <= 100 ? 10 : 0);
  }
}

TEST_F(Recording, AFinishedFileThatIsDamagedIsKeptAsItIs) {
  const Rows rows = noise(600, noon, 1s);
  const auto deliveries = deliveries_of(rows);
  for (const std::size_t at : {std::size_t{3}, std::size_t{5000}}) {
    fs::remove_all(stream);
    record(recover(), deliveries, deliveries.size(), Ending::finished);
    const std::string path = file(names().back());
    std::string bytes = read_file(path);
    bytes.at(at) ^= 1;
    write_file(path, bytes);
    if (at > 100) fs::remove(index(names().back()));
    record(recover(), deliveries, deliveries.size(), Ending::finished);
    EXPECT_TRUE(read_file(path + ".damaged") == bytes);
    expect_files_hold(rows);
  }
  EXPECT_THAT(notices, HasSubstr("it is kept as it is in 20260301T120000Z.lem.damaged"));
  read(stream);
  EXPECT_THAT(notices, HasSubstr("20260301T120000Z.lem.damaged was set aside"));
}

TEST_F(Recording, AStreamWithoutAnIntactRowIsNew) {
  record(noise(100, noon, 1s), {{"a"}, {"b"}}, Ending::killed);
  fs::resize_file(file(names().back()), 10);
  const recorder::Recovered recovered = recover();
  EXPECT_TRUE(recovered.bookmark.empty() && !recovered.end);
}

TEST_F(Recording, ABookmarkServesOnlyItsOwnRequest) {
  record(noise(100, noon, 1s));
  const recorder::Recovered other = recover(request + 1);
  EXPECT_TRUE(other.bookmark.empty());
  EXPECT_EQ(other.end.value().last_row, noon + 99s);
  EXPECT_NE(recorder::request_of({}), recorder::request_of({.exact = true}));
  EXPECT_NE(recorder::request_of({}), recorder::request_of({.connect = {"nats://x"}}));
  EXPECT_THAT(recorder::patterns_for({.connect = {"nats://x"}, .patterns = {"n*/s?/L*", "south"}}, "north/s1"),
              ElementsAre("north/s1/L*"));
}

TEST_F(Recording, FilesThatWereMovedAwayAreNotRecordedAgain) {
  record(noise(9000, noon, 1s));
  const Bytes bookmark = recover().bookmark;
  for (const std::string& name : names()) fs::remove(file(name));
  EXPECT_EQ(recover().bookmark, bookmark);
  EXPECT_EQ(list_files(stream).indexes.size(), 1U);
}

TEST_F(Recording, TheIndexesOfRemovedFilesGoWhileItRuns) {
  period = 48h;
  recorder::StreamRecorder recorder(folder.path(), "s", period, request, {});
  for (const char* channel : {"x", "y", "z"}) {
    for (const Delivery& delivery : deliveries_of(noise(50, noon, 1s), {{channel}, {"b"}}))
      recorder.write(delivery, {1}, now);
  }
  recorder.review(now);
  fs::remove(file(names().front()));
  recorder.review(now + 25h);
  EXPECT_EQ(list_files(stream).indexes, names());
}

TEST_F(Recording, AFileOfALaterReleaseIsLeftAlone) {
  Bytes later{0x89, 'L', 'E', 'M', 2, 1};
  put_fixed(later, crc32c(later));
  fs::create_directory(stream);
  write_file(file("20260301T120000Z"), as_text(later));
  LEM_EXPECT_ERROR(recover(), "20260301T120000Z.lem: the file is from a later release");
}

}  // namespace
}  // namespace lem::test
