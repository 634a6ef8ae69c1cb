#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmath>

#include "client/formats/base/time_text.hpp"
#include "client/formats/open_source.hpp"
#include "client/formats/row_writer.hpp"
#include "client/formats/summary.hpp"
#include "client/sim/device.hpp"
#include "common/text/time_format.hpp"
#include "core/base/bytes.hpp"
#include "lem/file.hpp"
#include "tests/support/files.hpp"

namespace lem::formats {
namespace {

using namespace std::literals;
using test::read_file;
using test::write_file;
using testing::HasSubstr;
using testing::ThrowsMessage;
namespace fs = std::filesystem;

class Files : public testing::Test {
 protected:
  [[nodiscard]] std::ptrdiff_t file_count() const { return std::distance(fs::directory_iterator(folder.path()), {}); }

  void write(const std::string& name, const Schema& schema, const Rows& rows, const std::string& stream = "") {
    Output output(folder / name);
    const Notify notify = [this](const std::string& notice) { notices += notice; };
    make_row_writer(output, schema, {row_format_of(name), stream, notify})->write(rows);
    output.commit();
  }

  [[nodiscard]] Rows read(const std::string& name, const SourceOptions& options = {}) const {
    const auto source = open_source(folder / name, options);
    Rows all;
    for (Rows rows; source->read(rows);) all.append(rows);
    return all;
  }

  test::TempDir folder;
  std::string path = folder / "out";
  std::string notices;
};

TEST_F(Files, AnOutputAppearsOnlyOnCommit) {
  Output output(path);
  output.write("new");
  output.flush();
  EXPECT_FALSE(fs::exists(path));
  output.commit();
  EXPECT_EQ(read_file(path), "new");
  EXPECT_EQ(file_count(), 1);
}

TEST_F(Files, AFailedOutputSparesTheOldFile) {
  write_file(path, "old");
  EXPECT_THAT([&] { const Output output(path); }, ThrowsMessage<Error>(HasSubstr("--force")));
  Output(path, {.force = true}).write(std::string(1 << 20, 'x'));
  EXPECT_EQ(read_file(path), "old");
  EXPECT_EQ(file_count(), 1);
}

TEST_F(Files, AnUnfinishedOutputLeavesNothingAfterASignal) {
  Output output(path);
  output.write("new");
  output.flush();
  const int unnamed = open(folder.path().c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0600);
  if (unnamed >= 0) close(unnamed);
  EXPECT_EQ(file_count(), unnamed >= 0 ? 0 : 1) << "it has a name only where the file system needs one";
  remove_unfinished_outputs();
  EXPECT_EQ(file_count(), 0);
}

TEST_F(Files, ForceKeepsLinksAndPermissionsButNeverReplacesAnInput) {
  write_file(path, "old");
  fs::permissions(path, fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("out", folder / "link");
  EXPECT_THAT([&] { const Output output(folder / "link", {true, {path}}); },
              ThrowsMessage<Error>(HasSubstr("also the input")));
  Output output(folder / "link", {.force = true});
  output.write("new");
  output.commit();
  EXPECT_EQ(read_file(path), "new");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(Files, AFifoIsWrittenDirectly) {
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  const int reader = open(path.c_str(), O_RDONLY | O_NONBLOCK);
  Output output(path);
  output.write("x");
  output.commit();
  char got = 0;
  EXPECT_EQ(::read(reader, &got, 1), 1);
  EXPECT_EQ(got, 'x');
  EXPECT_TRUE(fs::is_fifo(path));
  close(reader);
}

TEST_F(Files, WriteErrorsAreReported) {
  Output full("/dev/full");
  full.write("x");
  EXPECT_THAT([&] { full.commit(); }, ThrowsMessage<Error>(HasSubstr("No space left")));
  EXPECT_THAT([&] { const Output output(folder / "no/out"); },
              ThrowsMessage<Error>(HasSubstr("folder does not exist")));
}

TEST_F(Files, JsonLinesEscapeNamesAndSpellOutWhatIsNotFinite) {
  const Rows rows{{Timestamp(-1ns), Timestamp(2ns)}, {7, 8}, {{0.1, std::nan("")}, {-0.0, -HUGE_VAL}}};
  write("a.jsonl", {{{"a\""}, {"b\\"}}, true, true}, rows, "s");
  EXPECT_EQ(read_file(folder / "a.jsonl"),
            R"({"stream":"s","time_ns":-1,"status":7,"values":{"a\"":0.1,"b\\":-0.0}})"
            "\n"
            R"({"stream":"s","time_ns":2,"status":8,"values":{"a\"":"NaN","b\\":"-Infinity"}})"
            "\n");
}

TEST_F(Files, RawValuesAreInterleavedAndReadBack) {
  const Schema schema{{{"a"}, {"b"}}, false};
  const Rows rows{.columns = {{1, 2}, {0.1, 4}}};
  write("a.f64", schema, rows);
  EXPECT_THAT(notices, HasSubstr("interleaves the 2 channels"));
  EXPECT_THAT(read("a.f64").columns.at(0), testing::ElementsAre(1, 0.1, 2, 4));
  write("a.F32", schema, rows);
  EXPECT_THAT(notices, HasSubstr("rounded"));
  EXPECT_THAT(read("a.F32").columns.at(0), testing::ElementsAre(1, 0.1F, 2, 4));
  fs::resize_file(folder / "a.f64", 27);
  EXPECT_THAT([&] { (void)read("a.f64"); }, ThrowsMessage<Error>(HasSubstr("a.f64: ends 3 bytes into a value")));
}

TEST_F(Files, ALemFileIsKnownByItsSignatureAndSummarized) {
  Rows rows;
  sim::Device({.start = Timestamp(1s)}).generate(121, rows);
  const Bytes file = encode(make_layout(sim::Device::schema(), {.profile = Profile::paper, .block_size = 128}), rows);
  write_file(path, as_text(file));
  const Rows chosen = read("out", {.columns = {"C1MAG", "L1ANG"}});
  EXPECT_EQ(chosen.times, rows.times);
  EXPECT_EQ(chosen.columns, (std::vector{rows.columns[1], rows.columns[6]}));

  const Summary summary = summarize(path);
  EXPECT_DOUBLE_EQ(summary.ratio(), 121.0 * (12 * 8 + 8 + 4) / static_cast<double>(file.size()));
  EXPECT_THAT(to_json(summary), HasSubstr(R"({"rows":121,"file_bytes":)" + std::to_string(file.size())));
  EXPECT_THAT(to_table(summary), HasSubstr("1970-01-01T00:00:01Z to 1970-01-01T00:00:02Z"));

  fs::resize_file(path, file.size() - 1);
  EXPECT_THROW((void)summarize(path), Error);
  EXPECT_THAT([&] { (void)read("absent.csv"); }, ThrowsMessage<Error>(HasSubstr("absent.csv: cannot be read")));
}

TEST(TimeText, EverySpellingOfOneInstantAgrees) {
  for (const auto text :
       {"1706794200.25", "1706794200250", "1706794200250000", "1706794200250000000", "1.70679420025e9",
        "2024-02-01T13:30:00.25Z", "2024-02-01 13:30:00,250", "2024-02-01T05:30:00.25-08:00", "20240201T190000.25+0530",
        "Thu, 1 Feb 2024 13:30:00.25 GMT", "Feb 1, 2024 1:30:00.25 PM"}) {
    EXPECT_EQ(parse_time(text), Timestamp(1706794200250ms)) << text;
  }
  EXPECT_EQ(parse_time("1443657600.008333333"), Timestamp(1443657600008333333ns));
  EXPECT_EQ(parse_time("-0.0000000016"), Timestamp(-2ns));
  EXPECT_EQ(parse_time("1970-01-01 12:00 AM"), Timestamp());
}

TEST(TimeText, RefusesWhatIsNoTime) {
  for (const auto text : {"", "soon", "1e400", "9223372036854775808", "2023-02-29", "2024-13-01", "2024-02-01T25:00",
                          "01/02/2024", "2024-02-01T10:00+", "2024-02-01 10:00 CET", "9999-01-01"}) {
    EXPECT_THROW((void)parse_time(text), Error) << text;
  }
}

TEST(TimeText, FormatsEveryTimeExactly) {
  EXPECT_EQ(format_time(Timestamp(1706794200050ms)), "2024-02-01T13:30:00.050Z");
  EXPECT_EQ(format_time(Timestamp(-1ns)), "1969-12-31T23:59:59.999999999Z");
  for (const Timestamp time : {Timestamp::min(), Timestamp::max(), Timestamp(), Timestamp(1us)}) {
    EXPECT_EQ(parse_time(format_time(time)), time);
  }
}

}  // namespace
}  // namespace lem::formats
