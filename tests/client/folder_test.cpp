#include <sys/resource.h>

#include <csignal>

#include "client/formats/base/output.hpp"
#include "client/formats/stream_list.hpp"
#include "client/formats/summary.hpp"
#include "tests/client/recording_rig.hpp"
#include "tests/support/errors.hpp"

namespace lem::test {
namespace {

using namespace std::literals;
using testing::HasSubstr;
namespace fs = std::filesystem;

class Folder : public Recording {
 protected:
  void record_four_hours() { record(noise(4 * 360, noon, 10s)); }

  void damage(const std::string& path) {
    std::string bytes = read_file(path);
    bytes[bytes.size() / 2] ^= 1;
    write_file(path, bytes);
  }
};

TEST_F(Folder, AWindowReadsOnlyTheFilesThatItNeeds) {
  record_four_hours();
  damage(file(names()[0]));
  damage(file(names()[3]));
  EXPECT_EQ(read(stream, {.window = {noon + 90min, noon + 150min}}).times, noise(360, noon + 90min, 10s).times);
  EXPECT_EQ(notices, "");
}

TEST_F(Folder, LateRowsAreFoundWithOrWithoutAnIndex) {
  record_four_hours();
  record(noise(6, noon + 5s, 10s));
  const formats::SourceOptions first_minute{.window = {noon, noon + 1min}};
  EXPECT_EQ(read(stream, first_minute).size(), 12U);
  EXPECT_THAT(notices, HasSubstr("steps back once, from 2026-03-01T12:00:50Z to 2026-03-01T12:00:05Z"));
  fs::copy_file(index(names()[1]), index(names().back()), fs::copy_options::overwrite_existing);
  fs::remove(index(names()[0]));
  EXPECT_EQ(read(stream, first_minute).size(), 12U);
}

TEST_F(Folder, AnEmptyWindowSaysWhereTheRowsAre) {
  record_four_hours();
  EXPECT_TRUE(read(stream, {.window = {.until = noon}}).empty());
  EXPECT_THAT(notices, HasSubstr("no rows lie in the window; the recording runs from 2026-03-01T12:00:00Z to "
                                 "2026-03-01T15:59:50Z"));
}

TEST_F(Folder, ADamagedFileIsToldAndTheRestIsRead) {
  record_four_hours();
  damage(file(names()[1]));
  LEM_EXPECT_ERROR(read(stream), "a file could not be read in full");
  EXPECT_EQ(rows_read.times.back(), noon + 4h - 10s);
  EXPECT_THAT(notices, HasSubstr(names()[1] + ".lem: is cut short or damaged"));
  EXPECT_THAT(notices, HasSubstr("; " + std::to_string(4 * 360 - rows_read.size()) + " more are missing"));
}

TEST_F(Folder, AFileRemovedFromTheMiddleIsToldButNotTheOldest) {
  record_four_hours();
  const auto all = names();
  fs::remove(file(all[0]));
  fs::remove(file(all[2]));
  read(stream);
  EXPECT_THAT(notices, HasSubstr(all[2] + ".lem has been removed"));
  EXPECT_THAT(notices, testing::Not(HasSubstr(all[0])));
}

TEST_F(Folder, OnlyTheNewestFileMayBeUnfinished) {
  record(noise(500, noon, 10s), {{"a"}, {"b"}}, Ending::killed);
  std::ofstream(file(names().back()), std::ios::app) << "\x92";
  EXPECT_EQ(read(folder.path()).size(), 500U);
  EXPECT_THAT(notices, HasSubstr("is unfinished"));
  fs::resize_file(file(names().front()), fs::file_size(file(names().front())) - 1);
  LEM_EXPECT_ERROR(read(stream), "could not be read in full");
}

TEST_F(Folder, NoDamageLosesARowInSilence) {
  record_four_hours();
  std::mt19937 random(1);
  const auto all = names();
  for (int round = 0; round < 300; ++round) {
    const std::string& name = all[random() % all.size()];
    const bool of_index = round % 2 == 0;
    const std::string path = of_index ? index(name) : file(name);
    const std::string intact = read_file(path);
    std::string bytes = intact;
    const std::size_t at = random() % bytes.size();
    if (random() % 2 == 0) {
      bytes.resize(at);
    } else {
      bytes[at] = static_cast<char>(bytes[at] ^ static_cast<char>(1 + random() % 255));
    }
    write_file(path, bytes);
    const std::string error = error_of([&] { return read(stream, {.window = {.from = noon + 10s}}); });
    ASSERT_THAT(error, HasSubstr(of_index ? "nothing was thrown" : "could not be read in full")) << round;
    ASSERT_GE(rows_read.size(), of_index ? 4 * 360 - 1 : 2 * 360) << round;
    write_file(path, intact);
  }
}

TEST_F(Folder, OtherChannelsStopOnlyAReaderThatCannotFollow) {
  record(noise(100, noon, 1s));
  record(noise(100, noon + 100s, 1s), {{"a", Kind::frequency}, {"b"}});
  record(noise(100, noon + 200s, 1s), {{"b"}, {"c"}});
  LEM_EXPECT_ERROR(read(stream), "the channels change at 2026-03-01T12:03:20Z");
  EXPECT_EQ(rows_read.size(), 200U);
  EXPECT_THAT(notices, HasSubstr("the kinds or units of the channels change at 2026-03-01T12:01:40Z"));
  EXPECT_EQ(read(stream, {.follow_changes = true}).size(), 300U);
  EXPECT_EQ(read(stream, {.window = {.from = noon + 200s}}).size(), 100U);
  const Rows each = noise(100, noon, 1s);
  const std::vector<double> b = read(stream, {.columns = {"b"}}).columns.at(0);
  EXPECT_EQ(b.at(0), each.columns[1][0]);
  EXPECT_EQ(b.at(200), each.columns[0][0]);
}

TEST_F(Folder, InfoCountsAWindowAndListsStreams) {
  record_four_hours();
  const formats::TimeWindow window{noon + 30min, noon + 150min};
  const formats::Summary summary = formats::summarize(stream, window);
  EXPECT_EQ(summary.rows, 720U);
  EXPECT_EQ(summary.files, 3U);
  EXPECT_EQ(formats::summarize(file(names()[0]), {.until = noon + 1min}).rows, 6U);

  fs::copy(stream, folder / "t");
  LEM_EXPECT_ERROR(read(folder.path()), R"(holds 2 streams; name the folder of one: "s", "t")");
  const formats::StreamList list = formats::summarize_streams(folder.path(), window, note);
  ASSERT_EQ(list.streams.size(), 2U);
  EXPECT_EQ(list.streams[1].extent, (formats::Extent{720, noon + 30min, noon + 150min - 10s}));
  EXPECT_EQ(list.streams[1].file_bytes, summary.file_bytes);
}

TEST_F(Folder, AWindowNeedsTimes) {
  record({.columns = {{1, 2}, {3, 4}}});
  EXPECT_EQ(read(stream).size(), 2U);
  LEM_EXPECT_ERROR(read(stream, {.window = {.from = noon}}), "have no times");
  record(noise(100, noon, 1s));
  EXPECT_EQ(read(stream, {.window = {.from = noon}}).size(), 100U);
  EXPECT_THAT(notices, HasSubstr("2 rows have no times, so they lie in no window"));
}

TEST_F(Folder, GapsAreKeptAndToldWhereTheyTouchTheWindow) {
  recorder::StreamRecorder recorder(folder.path(), "s", period, request, {});
  for (int minute = 0; minute < 150; minute += 10) {
    if (minute != 0) static_cast<void>(recorder.note_gap({.lost_rows = 540}));
    for (const Delivery& delivery : deliveries_of(noise(60, noon + minute * 1min, 1s)))
      recorder.write(delivery, {1}, now);
  }
  read(stream, {.window = {noon + 55min, noon + 56min}});
  EXPECT_THAT(notices,
              HasSubstr("gap: 540 rows are missing after 2026-03-01T12:50:59Z and before 2026-03-01T13:00:00Z"));
  EXPECT_EQ(formats::summarize(stream, {noon + 55min, noon + 65min}).missing_rows, 2 * 540U);
  EXPECT_EQ(formats::summarize_streams(folder.path(), {}, note).streams.at(0).missing_rows, 14 * 540U);
  read(stream);
  EXPECT_THAT(notices, HasSubstr("in all, 7560 rows are missing in 14 gaps"));
}

/// What stands under the name of an old file after a kept output has met a disk with `room` bytes.
std::string left_on_full_disk(rlim_t room) {
  const TempDir folder;
  write_file(folder / "out", "old");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  const rlimit tight{room, usual.rlim_max};
  setrlimit(RLIMIT_FSIZE, &tight);
  const std::string error = error_of([&] {
    formats::Output output(folder / "out", {.force = true});
    output.write("head\n");
    output.keep();
    for (const char* row : {"one\n", "two\n", "three\n"}) output.write(row);
    output.flush();
  });
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_THAT(error, HasSubstr("File too large"));
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
  return read_file(folder / "out");
}

TEST(KeptOutput, EndsWithAWholeRowAndReplacesNothingWithoutOne) {
  EXPECT_EQ(left_on_full_disk(8), "old");
  EXPECT_EQ(left_on_full_disk(9), "head\none\n");
  EXPECT_EQ(left_on_full_disk(16), "head\none\ntwo\n");
}

}  // namespace
}  // namespace lem::test
