#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>
#include <random>
#include <thread>

#include "client/formats/folder/index.hpp"
#include "client/formats/folder/names.hpp"
#include "client/formats/stream_list.hpp"
#include "core/base/bytes.hpp"
#include "lem/publisher.hpp"
#include "tests/e2e/load.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;
using namespace formats::folder;
using testing::HasSubstr;
using Arguments = std::vector<std::string>;
namespace fs = std::filesystem;

Arguments operator+(Arguments first, const Arguments& more) {
  first.insert(first.end(), more.begin(), more.end());
  return first;
}

/// Runs `lem` under a limit, such as "--fsize=1000".
Arguments limited(const std::string& limit, Arguments command) {
  command.front() = program(command.front());
  return Arguments{"prlimit", limit} + command;
}

class Recorder : public testing::Test {
 protected:
  [[nodiscard]] Arguments record(const Arguments& more) const {
    return Arguments{"lem", "record", gateway.subscribers, "-o", archive} + more;
  }
  [[nodiscard]] Arguments sub(const Arguments& more) const {
    return Arguments{"lem", "sub", gateway.subscribers, "s"} + more;
  }

  /// Pushes the rows from `first` up to `end` of one simulated recording.
  void push(std::size_t first, std::size_t end, const std::string& stream = "s") const {
    const auto all = lines(output_of({"lem", "sim", "--rows", std::to_string(end), "-o", "-"}));
    std::string csv = all[0] + '\n';
    for (std::size_t row = first; row < end; ++row) csv += all[1 + row] + '\n';
    ASSERT_EQ(run({"lem", "push", "-", "--to", gateway.tcp, "--stream", stream}, csv).status, 0);
  }

  [[nodiscard]] std::string history(std::size_t rows) const {
    return output_of(sub({"--from", "start", "--count", std::to_string(rows)}));
  }

  [[nodiscard]] std::uint64_t rows_recorded() const {
    std::uint64_t rows = 0;
    if (!fs::exists(archive)) return rows;
    for (const auto& stream : formats::summarize_streams(archive, {}, {}).streams) rows += stream.extent.rows;
    return rows;
  }

  /// Runs a recorder until the folder has `rows`, and returns what it said.
  std::string record_up_to(std::uint64_t rows, const Arguments& command, int signal = SIGTERM) const {
    Process recorder(command);
    EXPECT_TRUE(eventually([&] { return rows_recorded() >= rows || !recorder.running(); }));
    recorder.signal(signal);
    EXPECT_EQ(recorder.wait(), 0) << recorder.err();
    EXPECT_EQ(rows_recorded(), rows) << recorder.err();
    return recorder.err();
  }

  GatewayProcess gateway{"[[streams]]\nmax_count = 2\n[[channels]]\nmatch = '*/C*'\nblock_size = 20"};
  const std::string archive = gateway.folder / "archive";
};

TEST_F(Recorder, KillsUnderLoadLeaveEachRowOnce) {
  const Arguments streams{"a", "b", "..", "c d"};
  const Arguments command = record({"*", "--from", "start", "--rotate", "2s"});
  Load load(gateway.tcp, streams);
  std::mt19937 random(1);
  const std::size_t kills = setting("LEM_KILLS", 10);
  for (std::size_t kill = 0; kill < kills; ++kill) {
    Process recorder(command);
    std::this_thread::sleep_for(random() % (kill % 3 == 0 ? 50 : 600) * 1ms);
    recorder.signal(SIGKILL);
    ASSERT_EQ(recorder.wait(), 128 + SIGKILL) << recorder.err();
    ASSERT_THAT(recorder.err(), testing::Not(testing::ContainsRegex("gap in|index")));
    if (!fs::exists(archive)) continue;
    for (const StreamFolder& stream : list_streams(archive)) {  // as a loss of power would
      const Listing listing = list_files(stream.path);
      if (random() % 4 != 0 || listing.files.empty()) continue;
      const fs::path newest = file_path(stream.path, listing.files.back());
      const std::uintmax_t size = fs::file_size(newest);
      fs::resize_file(newest, random() % (size + 1));
      if (random() % 2 == 0) fs::resize_file(newest, size);
    }
  }
  const RowsByStream sent = load.finish();
  const std::size_t count = sent.at("a").size();
  record_up_to(streams.size() * count, command);

  RowsByStream expected;
  Subscriber subscriber({.connect = {gateway.subscribers}, .patterns = {"*"}, .from = Timestamp::min()});
  for (std::size_t rows = 0; rows < streams.size() * count;) {
    const Delivery delivery = subscriber.next(patience).value();
    expected[delivery.stream].append(delivery.rows);
    rows += delivery.rows.size();
  }
  std::size_t files = 0;
  for (const std::string& stream : streams) {
    const fs::path path = archive / stream_path(stream);
    Rows rows;
    for (const std::string& name : list_files(path).files) {
      rows.append(decode(as_bytes(read_file(file_path(path, name)))).rows);
      ++files;
    }
    ASSERT_EQ(rows.size(), count) << stream;
    EXPECT_TRUE(rows.times == sent.at(stream).times && rows.columns == expected[stream].columns) << stream;
  }
  fmt::print("{} kills, {} rows in each of {} streams, {} files\n", kills, count, streams.size(), files);
}

TEST_F(Recorder, WaitsForItsDaemonAndKeepsOthersOut) {
  gateway.stop(SIGTERM);
  Process recorder(record({"*", "--from", "start"}));
  recorder.await_err("trying again");
  const Finished second = run(record({"*"}));
  EXPECT_EQ(second.status, 1);
  EXPECT_THAT(second.err, HasSubstr("another lem record"));
  gateway.start();
  push(0, 500);
  EXPECT_TRUE(eventually([&] { return rows_recorded() == 500; }));
  recorder.signal(SIGHUP);
  EXPECT_EQ(recorder.wait(), 0);
  EXPECT_TRUE(output_of({"lem", "decode", file_path(archive + "/s", list_files(archive + "/s").files.at(0))}) ==
              history(500));
}

TEST_F(Recorder, AStreamThatAppearsWhileItIsDownComesFromItsStart) {
  {
    const Process recorder(record({"*"}));
    ASSERT_TRUE(eventually([&] { return !read_file(index_path(archive, "origin")).empty(); }));
  }
  push(0, 500);
  record_up_to(500, record({"*", "--exact"}), SIGINT);
}

TEST_F(Recorder, GoesOnWithoutItsIndexesAndWithAnotherRequest) {
  push(0, 500);
  record_up_to(500, record({"s", "--from", "start"}));
  for (const std::string& name : list_files(archive + "/s").indexes) fs::remove(index_path(archive + "/s", name));
  push(500, 1000);
  EXPECT_THAT(record_up_to(1000, record({"s", "--from", "start"})), HasSubstr("found its last frame"));
  EXPECT_TRUE(output_of({"lem", "decode", archive}) == history(1000));
  push(1000, 1500);
  EXPECT_THAT(record_up_to(1500, record({"s", "--exact"})), HasSubstr("found its last row"));
  push(1500, 2000);
  EXPECT_EQ(record_up_to(2000, record({"s/L1MAG", "--exact"})), "");
  const auto rows = lines(output_of({"lem", "decode", archive, "--column", "L1MAG"}));
  const auto time = [](const std::string& line) { return line.substr(0, line.find(',')); };
  EXPECT_TRUE(std::ranges::equal(rows, lines(history(2000)), {}, time, time));
}

TEST_F(Recorder, AStreamWithoutAFileGoesOnFromWhereItStoodAtTheFirstStart) {
  Publisher publisher({.connect = {gateway.tcp}, .stream = "s", .schema = {{{"a"}}, false}});
  const auto publish = [&publisher](std::size_t count) {
    publisher.publish({.columns = {std::vector<double>(count, 1.0)}});
  };
  publish(2);
  output_of(sub({"--from", "start", "--count", "2"}));
  {
    const Process recorder(record({"*"}));
    ASSERT_TRUE(eventually([&] { return read_index(index_path(archive, "origin")).size() == 2; }));
    EXPECT_EQ(run({"lem", "info", archive}).status, 0);
  }
  publish(500);
  output_of(sub({"--from", "start", "--count", "502"}));
  record_up_to(500, record({"*"}));
}

TEST_F(Recorder, LateRowsAndWildStampsDoNotMisleadItsSearch) {
  std::string expected = "time_ns,a\n";
  const auto push_seconds = [&](int first, int end) {
    std::string rows;
    for (int row = first; row < end; ++row)
      rows += fmt::format("{}000000000,1\n", 1'700'000'000 + row + (row % 100 == 90 ? 600 : 0));
    ASSERT_EQ(run({"lem", "push", "-", "--to", gateway.tcp, "--stream", "s"}, "time_ns,a\n" + rows).status, 0);
    expected += rows;
  };
  push_seconds(1000, 1200);
  record_up_to(200, record({"s", "--from", "start"}));
  push_seconds(0, 100);
  record_up_to(300, record({"s"}));
  push_seconds(100, 200);
  record_up_to(400, record({"s", "--exact"}));
  push_seconds(1100, 1150);
  record_up_to(450, record({"s", "--exact"}));
  push_seconds(2000, 2050);
  record_up_to(500, record({"s"}));
  const auto time = [](const std::string& line) { return line.substr(0, line.find(',')); };
  EXPECT_TRUE(std::ranges::equal(lines(output_of({"lem", "decode", archive})), lines(expected), {}, time, time));
}

TEST_F(Recorder, ReadersHearOfAResumptionByTime) {
  push(0, 500);
  record_up_to(500, record({"s", "--from", "start"}));
  gateway.stop(SIGTERM);
  fs::remove_all(gateway.data_dir());
  gateway.start();
  push(1000, 1500);
  EXPECT_THAT(record_up_to(1000, record({"s", "--exact"})), HasSubstr("resuming by time"));
  EXPECT_THAT(run({"lem", "decode", archive}).err, HasSubstr("gap: rows may be missing after"));
}

TEST_F(Recorder, OutlivesTheRemovalOfItsOpenFile) {
  push(0, 500);
  Process recorder(record({"s", "--from", "start"}));
  ASSERT_TRUE(eventually([&] { return rows_recorded() == 500; }));
  fs::remove(file_path(archive + "/s", list_files(archive + "/s").files.back()));
  push(500, 1000);
  recorder.await_err("was removed while it was being written");
  EXPECT_TRUE(eventually([&] { return run({"lem", "decode", archive}).out == history(1000); }));
}

TEST_F(Recorder, DecodingKeepsTheRowsBesideADamagedFile) {
  push(0, 500);
  record_up_to(500, record({"s", "--from", "start", "--rotate", "1s"}));
  fs::resize_file(file_path(archive + "/s", list_files(archive + "/s").files.front()), 10);
  const std::string path = gateway.folder / "rest.csv";
  EXPECT_EQ(run({"lem", "decode", archive, "-o", path}).status, 1);
  EXPECT_EQ(lines(read_file(path)).back(), lines(history(500)).back());
}

TEST_F(Recorder, ASearchNeedNotWaitForAStreamThatIsUnknown) {
  Subscriber subscriber(
      {.connect = {gateway.subscribers}, .patterns = {"gone"}, .until = Timestamp::max(), .waits_for_streams = false});
  LEM_EXPECT_ERROR(subscriber.next(patience), "gone");
}

TEST_F(Recorder, AFullDiskIsAnErrorAndLosesNothing) {
  push(0, 20'000);
  const Arguments command = record({"s", "--from", "start"});
  const Finished full = run(limited("--fsize=8000", command));
  EXPECT_EQ(full.status, 1);
  EXPECT_THAT(full.err, HasSubstr(".lem: File too large"));
  EXPECT_GT(rows_recorded(), 0U);
  record_up_to(20'000, command);
  EXPECT_TRUE(output_of({"lem", "decode", archive}) == history(20'000));
}

TEST_F(Recorder, HasMoreStreamsThanDescriptors) {
  output_of({"lem", "sim", "--to", gateway.tcp, "--devices", "40", "--rows", "100", "--speed", "max"});
  record_up_to(4000, limited("--nofile=20", record({"*", "--from", "start"})));
}

TEST_F(Recorder, SubKeepsItsRowsOnAFullDisk) {
  push(0, 20'000);
  const std::string all = history(20'000);
  for (const std::string name : {"full.csv", "full.lem"}) {
    const std::string path = gateway.folder / name;
    const Finished full = run(limited("--fsize=8000", sub({"--from", "start", "-o", path})));
    EXPECT_EQ(full.status, 1);
    EXPECT_THAT(full.err, HasSubstr("the rows so far are kept"));
    const std::string kept = name.ends_with(".csv") ? read_file(path) : run({"lem", "decode", path}).out;
    EXPECT_GT(lines(kept).size(), 10U);
    EXPECT_TRUE(all.starts_with(kept) && kept.ends_with('\n')) << name;
  }
}

TEST_F(Recorder, SubKeepsItsRowsAfterAHangupOrAKill) {
  push(0, 500);
  const std::string all = history(500);
  for (const int signal : {SIGHUP, SIGKILL}) {
    const std::string path = gateway.folder / fmt::format("{}.lem", signal);
    Process subscriber(sub({"--from", "start", "-o", path}));
    EXPECT_TRUE(eventually([&] { return run({"lem", "decode", path}).out == all; }));
    subscriber.signal(signal);
    EXPECT_EQ(subscriber.wait(), signal == SIGHUP ? 0 : 128 + SIGKILL);
    const Finished decoded = run({"lem", "decode", path});
    EXPECT_TRUE(decoded.out == all);
    EXPECT_EQ(decoded.status, signal == SIGHUP ? 0 : 1);
  }
}

TEST_F(Recorder, SubWithoutARowSparesAnOldFile) {
  for (const std::string name : {"old.csv", "old.jsonl", "old.lem"}) {
    const std::string path = gateway.folder / name;
    write_file(path, "old");
    EXPECT_THAT(run(sub({"-o", path})).err, HasSubstr("add --force"));
    EXPECT_EQ(run(sub({"-o", path, "--force", "--duration", "10ms"})).status, 0);
    EXPECT_EQ(read_file(path), "old");
  }
  EXPECT_EQ(run(sub({"-o", gateway.folder / "new.lem", "--live-first"})).status, 2);
  EXPECT_EQ(run(sub({"--serve-c37118", "tcp://127.0.0.1:0", "--live-first"})).status, 2);
}

}  // namespace
}  // namespace lem::test
