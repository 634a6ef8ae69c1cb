#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "client/formats/stream_list.hpp"
#include "tests/e2e/served.hpp"
#include "tests/e2e/tshark.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;

/// A gateway that takes C37.118, with the default bounds.
struct Site {
  /// Lets simulated devices with IDCODEs from 7 on send `rows` each, in integers.
  void simulate(std::size_t devices, std::size_t rows) const {
    output_of({"lem", "sim", "--protocol", "c37118", "--to", address, "--start", "1700000000", "--speed", "max",
               "--idcode", "7", "--format-word", "1", "--devices", std::to_string(devices), "--rows",
               std::to_string(rows)});
  }

  [[nodiscard]] std::vector<std::string> history(std::size_t rows, const std::vector<std::string>& more = {}) const {
    std::vector<std::string> command{"lem",    "sub",   gateway.subscribers, "*",
                                     "--from", "start", "--count",           std::to_string(rows)};
    command.insert(command.end(), more.begin(), more.end());
    return command;
  }

  const std::string address = fmt::format("tcp://127.0.0.1:{}", reserve_port());
  GatewayProcess gateway{fmt::format("[[ingest]]\nprotocol = 'c37118'\nlisten = '{}'", address)};
};

TEST(Pdc, TsharkReadsTwentyPmusFromTheJournalAndFromARecording) {
  Site site;
  site.simulate(20, 120);
  output_of(site.history(2400, {"--format", "jsonl"}));
  site.gateway.stop(SIGTERM);
  site.gateway.start();
  const std::string served = essence_of(served_by(site.history(2400), 1));
  const std::string text = dissection_of(served);
  EXPECT_THAT(text, HasSubstr("Number of PMU blocks included in the frame: 20"));
  EXPECT_THAT(text, HasSubstr("PMU/DC ID number (Data source ID): 26"));
  EXPECT_EQ(occurrences(text, "Measurement data"), 120U);
  EXPECT_EQ(occurrences(text, "Good measurement data, no errors"), 2400U);

  const std::string archive = site.gateway.folder / "archive";
  Process recorder({"lem", "record", site.gateway.subscribers, "*", "--from", "start", "-o", archive});
  ASSERT_TRUE(eventually([&] {
    std::uint64_t rows = 0;
    if (!formats::holds_streams(archive)) return false;
    for (const auto& stream : formats::summarize_streams(archive, {}, {}).streams) rows += stream.extent.rows;
    return rows == 2400;
  }));
  EXPECT_TRUE(essence_of(served_by({"lem", "sub", archive}, 1)) == served);
  EXPECT_THAT(dissection_of(served_by({"lem", "sub", archive, "*1/L1*"}, 1)), HasSubstr("included in the frame: 2\n"));
}

TEST(Pdc, NoWayOfRelayingAddsError) {
  const Site first;
  first.simulate(1, 600);
  const std::string file = first.gateway.folder / "hop.lem";
  output_of(first.history(600, {"-o", file}));
  const std::string decoded = output_of({"lem", "decode", file});
  const std::string served = essence_of(served_by({"lem", "decode", file}, 7));

  const Site second;
  EXPECT_THAT(run({"lem", "push", file, "--to", second.gateway.tcp, "--stream", "s"}).err, HasSubstr("add no error"));
  const std::string next = second.gateway.folder / "next.lem";
  output_of(second.history(600, {"-o", next}));
  EXPECT_THAT(run({"lem", "encode", next, "-o", file, "--force"}).err, HasSubstr("lossless is used"));
  EXPECT_TRUE(output_of({"lem", "decode", file}) == decoded);
  EXPECT_TRUE(essence_of(served_by(second.history(600), 7)) == served);

  const Site third;
  output_of({"lem", "sub", file, "--send-c37118", third.address, "--speed", "max"});
  EXPECT_TRUE(essence_of(served_by(third.history(600), 7)) == served);
  EXPECT_THAT(third.gateway.whole_log(), HasSubstr("lossless is used"));
}

TEST(Pdc, MistakesAreNamed) {
  const std::vector<std::string> serve{"--serve-c37118", "tcp://127.0.0.1:0"};
  const TempDir folder;
  write_file(folder / "in.csv", "a\n1\n");
  output_of({"lem", "encode", folder / "in.csv", "-o", folder / "a.lem"});
  EXPECT_THAT(run({"lem", "sub", folder / "a.lem", serve[0], serve[1]}).err, HasSubstr("has no timestamps"));
  EXPECT_THAT(run({"lem", "sub", folder / "a.lem", "a/b", serve[0], serve[1]}).err, HasSubstr("no channel matches"));
  EXPECT_THAT(run({"lem", "sub", folder / "b.lem", serve[0], serve[1]}).err, HasSubstr("b.lem"));
  EXPECT_THAT(run({"lem", "sub", folder / "a.lem"}).err, HasSubstr("`lem decode` gives its rows"));
  EXPECT_EQ(run({"lem", "sub", serve[1]}).status, 2);
  EXPECT_EQ(run({"lem", "sub", serve[1], "*", "--delay", "1s"}).status, 2);
}

}  // namespace
}  // namespace lem::test
