#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;

TEST(ManyDevices, UdpSendersOnSeveralThreadsLoseNoRowUpToAStop) {
  const TempDir folder;
  const std::string native = fmt::format("udp://127.0.0.1:{}", reserve_port());
  const std::string c37118 = fmt::format("udp://127.0.0.1:{}", reserve_port());
  const std::string subscribers = fmt::format("tcp://127.0.0.1:{}", reserve_port());
  write_file(folder / "lemd.toml",
             fmt::format("data_dir = '{}'\nthreads = 3\n[subscribe]\nlisten = '{}'\n[[ingest]]\nlisten = '{}'\n"
                         "[[ingest]]\nprotocol = 'c37118'\nlisten = '{}'\n",
                         folder / "data", subscribers, native, c37118));
  Process daemon({"lemd", "--config", folder / "lemd.toml"});
  daemon.await_err("is ready");
  Process subscriber({"lem", "sub", subscribers, "*/L1*", "--exact", "--format", "jsonl", "--count", "960"});
  daemon.await_err("subscribes to");
  const std::vector<std::string> fleet{"lem", "sim", "--devices", "8", "--rate", "30", "--duration", "2s"};
  const auto sim = [&](std::vector<std::string> flags) {
    flags.insert(flags.begin(), fleet.begin(), fleet.end());
    return flags;
  };
  Process first(sim({"--to", native, "--stream", "n"}));
  Process second(sim({"--to", c37118, "--stream", "c", "--protocol", "c37118"}));
  daemon.await_err("channels", 16);
  daemon.signal(SIGHUP);
  EXPECT_EQ(first.wait() + second.wait(), 0);
  daemon.signal(SIGTERM);
  EXPECT_EQ(daemon.wait(), 0) << daemon.err();
  EXPECT_EQ(subscriber.wait(), 0);
  for (int device = 1; device <= 8; ++device) {
    for (const char* name : {"n", "c"})
      EXPECT_EQ(occurrences(subscriber.out(), fmt::format("\"{}-{}\"", name, device)), 60U) << name << device;
  }
}

TEST(ManyDevices, AReplayLoopsARecordingWithoutAJumpOfItsAngles) {
  const TempDir folder;
  std::string text = "time_ms,C1MAG,C1ANG,C2MAG,C2ANG,C3MAG,C3ANG,L1MAG,L1ANG,L2MAG,L2ANG,L3MAG,L3ANG\n";
  for (int row = 0; row < 3; ++row)
    text +=
        fmt::format("{},4,10,5,20,6,30,{},{},2,-20,3,-30\n", 1'700'000'000'000 + 100 * row, 100 + row, 110 + 20 * row);
  write_file(folder / "pmu.csv", text);
  const auto rows = lines(output_of({"lem", "sim", "--replay", folder / "pmu.csv", "--rows", "5", "--start", "0"}));
  ASSERT_EQ(rows.size(), 6U);
  EXPECT_EQ(rows[3], "200000000,102,150,2,-20,3,-30,4,10,5,20,6,30,0");
  EXPECT_EQ(rows[5], "400000000,101,-170,2,40,3,30,4,70,5,80,6,90,0");
  write_file(folder / "one.csv", "time_ms,L1MAG,L1ANG\n1700000000000,1,1\n1700000000100,1,1\n");
  EXPECT_THAT(run({"lem", "sim", "--replay", folder / "one.csv"}).err, HasSubstr("lacks three voltage"));
}

}  // namespace
}  // namespace lem::test
