#include <fmt/core.h>
#include <gmock/gmock.h>

#include <boost/json/parse.hpp>
#include <csignal>

#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

namespace json = boost::json;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

class Analysis : public testing::Test {
 protected:
  std::string encoded(const std::string& path) {
    std::string file = folder / "encoded.lem";
    output_of({"lem", "encode", path, "-o", file, "--force"});
    return file;
  }

  std::string encoded_text(std::string_view csv) {
    write_file(folder / "in.csv", csv);
    output_of({"lem", "encode", folder / "in.csv", "-o", folder / "in.lem", "--profile", "lossless", "--force"});
    return folder / "in.lem";
  }

  static std::vector<json::value> events_of(const std::string& path, const std::string& kind) {
    std::vector<json::value> found;
    std::ranges::transform(lines(output_of({"lem", "events", path, "--json", "--only", kind})),
                           std::back_inserter(found), [](const std::string& line) { return json::parse(line); });
    return found;
  }

  static std::vector<std::string> recordings_in(std::string_view name) {
    std::vector<std::string> paths;
    for (const auto& entry : std::filesystem::directory_iterator(recording(name))) {
      if (entry.path().extension() == ".csv") paths.push_back(entry.path());
    }
    EXPECT_THAT(paths, Not(IsEmpty()));
    return paths;
  }

  /// Ten seconds at 60 Hz, with half the voltage from second 5 to 5.5.
  static std::string with_a_sag() {
    std::string text = "time_ns,L1MAG,x\n";
    for (std::int64_t i = 0; i < 600; ++i)
      text +=
          fmt::format("{},{},0\n", 1'700'000'000'000'000'000 + i * 1'000'000'000 / 60, i >= 300 && i < 330 ? 60 : 120);
    return text;
  }

  TempDir folder;
};

TEST_F(Analysis, AnOverviewPutsLateRowsInTheirPlaceAndTakesAnglesAroundTheCircle) {
  const std::string file =
      encoded_text("time_s,x,L1ANG\n1700000100,7,10\n1700000040,1,178\n1700000101,nan,10\n1700000099,2,-179\n");
  const auto table = lines(output_of({"lem", "decode", file, "--every", "1min"}));
  EXPECT_THAT(table, ElementsAre("time_ns,rows,x_min,x_mean,x_max,L1ANG_min,L1ANG_mean,L1ANG_max",
                                 testing::MatchesRegex(
                                     R"(1700000040000000000,2,1,1\.5,2,178,179\.(5|5000000[0-9]*|4999999[0-9]*),181)"),
                                 "1700000100000000000,2,7,7,7,10,10,10"));
  EXPECT_EQ(output_of({"lem", "decode", file, "--every", "1d", "--column", "x", "--format", "jsonl", "--until",
                       "1700000100"}),
            R"({"time_ns":1699920000000000000,"rows":2,"values":{"x_min":1,"x_mean":1.5,"x_max":2}})"
            "\n");
}

TEST_F(Analysis, WhatCannotBeAnOverviewIsRefusedAndAMisleadingNameDrawsANotice) {
  const std::string file = encoded_text("x\n1\n2\n");
  EXPECT_THAT(run({"lem", "decode", file, "--every", "1s"}).err, HasSubstr("no times"));
  EXPECT_EQ(run({"lem", "decode", file, "--every", "0s"}).status, 2);
  EXPECT_EQ(run({"lem", "decode", file, "--every", "1s", "-o", folder / "x.f64"}).status, 2);
  EXPECT_EQ(run({"lem", "sub", "tcp://127.0.0.1:1", "x", "--every", "1s", "-o", folder / "x.lem"}).status, 2);
  for (const char* name : {"x.parquet", "x.npy", "x.XLSX"}) {
    EXPECT_THAT(run({"lem", "decode", file, "-o", folder / name}).err, HasSubstr("will be CSV"));
    EXPECT_EQ(read_file(folder / name), "x\n1\n2\n");
  }
  EXPECT_EQ(run({"lem", "decode", file, "-o", folder / "x.csv"}).err, "");
}

TEST_F(Analysis, AStreamsOverviewAndEventsAreTheFilesAndTheShownCommandFetchesTheOriginals) {
  GatewayProcess gateway("[[channels]]\nmatch = '*'\nprofile = 'lossless'\n");
  const std::string file = encoded_text(with_a_sag());
  const std::string stream = "-it's [a]*";
  output_of({"lem", "push", file, "--to", gateway.tcp, "--stream=" + stream});
  EXPECT_EQ(
      output_of({"lem", "sub", gateway.subscribers, "*", "--from", "start", "--until", "1700000009", "--every", "2s"}),
      output_of({"lem", "decode", file, "--until", "1700000009", "--every", "2s"}));
  const auto table =
      lines(output_of({"lem", "events", gateway.subscribers, "--from", "start", "--until", "1700000009"}));
  ASSERT_EQ(table.size(), 3U);
  EXPECT_EQ(table[1], "2023-11-14T22:13:25.000Z     483 ms  -it's [a]*  sag          to 50.0% on L1MAG");
  EXPECT_EQ(output_of({"sh", "-c", program("lem").string() + table[2].substr(7)}),
            output_of({"lem", "decode", file, "--from", "1700000003", "--until", "1700000008"}));
}

TEST_F(Analysis, LiveEventsAndIntervalsComeWithoutWaitingForTheEnd) {
  GatewayProcess gateway;
  const auto overview = gateway.subscribe({"bay", "--every", "1s"});
  Process events({"lem", "events", gateway.subscribers, "--json", "--from", "start"});
  Process device({"lem", "push", "-", "--to", gateway.tcp, "--stream", "bay"});
  device.write_input(with_a_sag());
  EXPECT_TRUE(eventually([&] { return events.out().find(R"("start_ns":1700000005000000000)") != std::string::npos; }));
  device.write_input("1700000010000000000,120,0\n");
  EXPECT_TRUE(eventually([&] { return lines(overview->out()).size() == 11; }));
  overview->signal(SIGINT);
  events.signal(SIGINT);
  EXPECT_EQ(overview->wait() + events.wait(), 0);
  EXPECT_EQ(lines(overview->out()).back(), "1700000010000000000,1,120,120,120,0,0,0");
}

TEST_F(Analysis, EventsTakeThresholdsPatternsAndSeveralFilesAndSayWhenNothingWasSearched) {
  const std::string file = encoded_text(with_a_sag());
  EXPECT_THAT(run({"lem", "events", file, "--sag", "40%"}).err, HasSubstr("no events in 600 rows"));
  EXPECT_EQ(run({"lem", "events", file, "--sag", "140"}).status, 2);
  const Finished unknown = run({"lem", "events", file, "*/x"});
  EXPECT_EQ(unknown.status, 1);
  EXPECT_THAT(unknown.err, HasSubstr("--kind"));
  write_file(folder / "other.csv", with_a_sag());
  EXPECT_THAT(run({"lem", "events", file, "gone.csv"}).err, HasSubstr("is no file, and matches no stream"));
  write_file(folder / "gone.lem", "");
  const Finished several = run({"lem", "events", file, folder / "gone.lem", folder / "other.csv"});
  EXPECT_EQ(several.status, 1);
  EXPECT_THAT(several.err, HasSubstr("gone.lem"));
  EXPECT_THAT(several.out, AllOf(HasSubstr(" in "), HasSubstr(" other ")));
}

TEST_F(Analysis, EverySagThatLbnlFlagsForThreeRowsIsFoundInItsCompressedFile) {
  LEM_NEEDS_RECORDINGS();
  std::size_t flagged_files = 0;
  for (const std::string& path : recordings_in("events")) {
    const auto rows = lines(read_file(path));
    const std::size_t column = occurrences(rows[0].substr(0, rows[0].find("Voltage-Sag")), ",");
    std::vector<std::int64_t> flagged;
    for (const std::string& row : rows) {
      std::size_t at = 0;
      for (std::size_t i = 0; i < column; ++i) at = row.find(',', at) + 1;
      if (row.compare(at, 4, "True") == 0) flagged.push_back(std::stoll(row));
    }
    if (flagged.size() < 3) continue;
    ++flagged_files;
    const auto sags = events_of(encoded(path), "sag");
    ASSERT_EQ(sags.size(), 1U) << path;
    EXPECT_TRUE(sags[0].at("start_ns").as_int64() <= flagged[1] && sags[0].at("end_ns").as_int64() >= flagged[1])
        << path;
  }
  EXPECT_EQ(flagged_files, 20U);
}

TEST_F(Analysis, RealExcursionsAndOscillationsAreFoundInCompressedFilesAndNoneIsInvented) {
  LEM_NEEDS_RECORDINGS();
  for (const std::string& path : recordings_in("grid/frequency-drop-60hz")) {
    const auto drops = events_of(encoded(path), "frequency");
    ASSERT_EQ(drops.size(), 1U) << path;
    EXPECT_NEAR(drops[0].at("reached").as_double(), 58.5, 0.03) << path;
  }
  const auto is_the_one = [](const json::value& event) {
    return std::abs(event.at("hertz").as_double() - 1.14) < 0.015;
  };
  for (const std::string& path : recordings_in("grid/oscillation-30hz"))
    EXPECT_EQ(std::ranges::count_if(events_of(encoded(path), "oscillation"), is_the_one), 1) << path;
  for (const std::string& path : recordings_in("grid/converter-120hz")) {
    for (const std::string& line : lines(output_of({"lem", "events", encoded(path), "--json"})))
      EXPECT_NEAR(json::parse(line).at("hertz").as_double(), 13.7, 0.1) << line;
  }
  EXPECT_EQ(output_of({"lem", "events", encoded(recording("grid/odd/dead-line.csv"))}), "");
}

}  // namespace
}  // namespace lem::test
