#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "core/base/bytes.hpp"
#include "proto/native/framing.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;

constexpr const char* paper = "[[streams]]\nmax_latency = '20s'\n[[channels]]\nprofile = 'paper'";

/// What `lem encode` and `lem decode` make of a file.
std::string through_a_file(const std::string& input, const std::string& profile) {
  const TempDir folder;
  output_of({"lem", "encode", input, "-o", folder / "x.lem", "--profile", profile});
  return output_of({"lem", "decode", folder / "x.lem", "-o", "-"});
}

void expect_whole_arrival(const std::string& input, bool udp, const std::string& speed) {
  GatewayProcess gateway(paper);
  const std::string expected = through_a_file(input, "paper");
  const auto subscriber = gateway.subscribe({"a6/*", "--count", std::to_string(lines(expected).size() - 1)});
  output_of({"lem", "push", input, "--to", udp ? gateway.udp : gateway.tcp, "--stream", "a6", "--speed", speed});
  ASSERT_EQ(subscriber->wait(), 0) << subscriber->err();
  EXPECT_TRUE(subscriber->out() == expected);
  const auto received = lines(subscriber->out());
  const auto original = lines(read_file(input));
  ASSERT_EQ(received.size(), original.size());
  for (std::size_t row = 1; row < original.size(); ++row)
    ASSERT_EQ(received[row].substr(0, 20), original[row].substr(0, 20));
}

TEST(MainJob, TheRealRecordingArrivesOverTcpAtFullSpeed) {
  LEM_NEEDS_RECORDINGS();
  expect_whole_arrival(recording("a6bus1_c1mag.csv"), false, "max");
}

TEST(MainJob, TheRealRecordingArrivesPacedOverUdp) {
  LEM_NEEDS_RECORDINGS();
  expect_whole_arrival(recording("a6bus1_c1mag.csv"), true, "300");
}

TEST(MainJob, ASimulatedRecordingArrivesOverBoth) {
  const TempDir folder;
  output_of({"lem", "sim", "--rows", "2001", "-o", folder / "sim.csv"});
  expect_whole_arrival(folder / "sim.csv", false, "max");
  expect_whole_arrival(folder / "sim.csv", true, "20");
}

TEST(MainJob, AFrameASecondOfTheRealRecordingFitsAThinWire) {
  LEM_NEEDS_RECORDINGS();
  GatewayProcess gateway("[[streams]]\nmax_count = 4\nmax_latency = '20s'\n[[channels]]\nmax_error = 0.5");
  const auto subscriber = gateway.subscribe({"a6", "--count", "100001", "--stats"});
  output_of({"lem", "push", recording("a6bus1_c1mag.csv"), "--to", gateway.tcp, "--stream", "a6"});
  ASSERT_EQ(subscriber->wait(), 0);
  const std::string stats = subscriber->err();
  EXPECT_LE(std::stoul(stats.substr(stats.find("lost; ") + 6)), 13'500U) << stats;
  const std::string file = gateway.folder / "a6.lem";
  output_of({"lem", "encode", recording("a6bus1_c1mag.csv"), "-o", file, "--max-error", "0.5"});
  EXPECT_TRUE(subscriber->out() == output_of({"lem", "decode", file, "-o", "-"}));
}

std::string ten_rows() {
  std::string csv = "time_ns,x\n";
  for (int row = 0; row < 10; ++row) csv += fmt::format("17000000000{}0000000,{}\n", row, row);
  return csv;
}

TEST(MainJob, RowsBeforeASilenceArriveWhileThePipeStaysOpen) {
  GatewayProcess gateway("[[streams]]\nmax_latency = '500ms'");
  const auto subscriber = gateway.subscribe({"quiet"});
  Process publisher({"lem", "push", "-", "--to", gateway.tcp, "--stream", "quiet"});
  publisher.write_input(ten_rows());
  EXPECT_TRUE(eventually([&] { return subscriber->out() == ten_rows(); })) << subscriber->out() << publisher.err();
  publisher.close_input();
  EXPECT_EQ(publisher.wait(), 0);
  subscriber->signal(SIGINT);
  EXPECT_EQ(subscriber->wait(), 0);
}

TEST(MainJob, SigtermFlushesToTheSubscribers) {
  GatewayProcess gateway("[[streams]]\nmax_latency = '1h'");
  const auto subscriber = gateway.subscribe({"held", "--count", "2"});
  const native::Datagram datagram{{"held", {.channels = {{"x"}}, .has_time = false}, 0, native::SourceId{1}},
                                  {.values = {4, 5}}};
  LoopbackSocket::connect(port_of(gateway.udp), Transport::udp).send(as_text(serialize(datagram)));
  gateway.process().await_err("sends 1 channels");
  EXPECT_EQ(subscriber->out(), "");
  EXPECT_EQ(gateway.stop(SIGTERM), 0);
  EXPECT_EQ(subscriber->wait(), 0);
  EXPECT_EQ(subscriber->out(), "x\n4\n5\n");
}

TEST(MainJob, TheExamplesWork) {
  GatewayProcess gateway;
  Process subscriber({"subscribe_example", gateway.subscribers});
  gateway.process().await_err("subscribes to");
  EXPECT_EQ(output_of({"publish_example", gateway.tcp}), "120 rows acknowledged\n");
  EXPECT_EQ(subscriber.wait(), 0);
  EXPECT_EQ(occurrences(subscriber.out(), "example 7"), 120U);
}

TEST(MainJob, SeveralStreamsNeedJsonLines) {
  GatewayProcess gateway;
  const auto json = gateway.subscribe({"*/L1MAG", "--format", "jsonl", "--count", "300"});
  const auto csv = gateway.subscribe({"*/L1MAG"});
  output_of({"lem", "sim", "--to", gateway.tcp, "--devices", "3", "--rows", "100", "--speed", "max"});
  EXPECT_EQ(json->wait(), 0);
  EXPECT_EQ(occurrences(json->out(), "\"sim-2\""), 100U);
  EXPECT_EQ(csv->wait(), 1);
  EXPECT_THAT(csv->err(), HasSubstr("use --format jsonl"));
}

TEST(BadInput, ClosesOnlyThatConnectionWithALoggedReason) {
  GatewayProcess gateway;
  const auto subscriber = gateway.subscribe({"good", "--count", "10"});
  Process publisher({"lem", "push", "-", "--to", gateway.tcp, "--stream", "good"});
  publisher.write_input(ten_rows().substr(0, 10 + 5 * 22));
  gateway.process().await_err("publishes");
  Bytes future;
  native::put_message(future, native::Hello{native::Subscribe{{"*"}}, "", 99});
  const std::vector<std::pair<std::string, std::string>> cases{
      {"GET / HTTP/1.1\r\n\r\n", "does not speak lemstream"},
      {std::string("LEMS\x03\x00\x0A\x7F", 8), "malformed"},
      {"LEMS\x20half", "truncated"},
      {"LEMS\xFF\xFF\xFF\x7F", "longer than the limit"},
      {"LEMS" + std::string(as_text(future)), "protocol version 99"}};
  std::size_t times = 0;
  for (const std::string& address : {gateway.tcp, gateway.subscribers}) {
    ++times;
    for (const auto& [bytes, reason] : cases) {
      const auto socket = LoopbackSocket::connect(port_of(address));
      socket.send(bytes);
      socket.close_output();
      EXPECT_THAT(socket.receive_all(), HasSubstr(reason));
      gateway.process().await_err(reason, times);
    }
  }
  publisher.write_input(ten_rows().substr(10 + 5 * 22));
  publisher.close_input();
  EXPECT_EQ(publisher.wait(), 0);
  EXPECT_THAT(publisher.err(), testing::Not(HasSubstr("lost")));
  EXPECT_EQ(subscriber->wait(), 0);
  EXPECT_EQ(subscriber->out(), ten_rows());
}

void expect_one_line(const Finished& finished, int status, const std::string& part) {
  EXPECT_EQ(finished.status, status) << finished.err;
  EXPECT_EQ(lines(finished.err).size(), 1U) << finished.err;
  EXPECT_THAT(finished.err, HasSubstr(part));
}

TEST(BadInput, GetsOneLineAndAFailingExit) {
  GatewayProcess gateway;
  const std::string csv = gateway.folder / "a.csv";
  const std::string file = gateway.folder / "a.lem";
  write_file(csv, ten_rows());
  expect_one_line(run({"lem", "encode", csv, "-o", file, "--block-size", "1"}), 2, "block");
  output_of({"lem", "encode", csv, "-o", file});
  write_file(file, read_file(file).substr(0, 30));
  expect_one_line(run({"lem", "info", file}), 1, "truncated");
  expect_one_line(run({"lem", "sub", gateway.tcp, "*"}), 1, "this port takes publishers");
  expect_one_line(run({"lem", "push", csv, "--to", gateway.subscribers, "--stream", "a"}), 1, "takes subscribers");
  expect_one_line(run({"lem", "push", csv, "--to", gateway.tcp, "--stream", "a/b"}), 1, "slash");
  const std::string nowhere = fmt::format("tcp://127.0.0.1:{}", reserve_port());
  expect_one_line(run({"lem", "sub", nowhere, "*", "--connect-timeout", "100ms"}), 1, "cannot connect");
  expect_one_line(run({"lemd", "--config", gateway.config_file()}), 1, "another lemd is using");
  write_file(gateway.folder / "bad.toml", "\nmax_latncy = '1s'");
  expect_one_line(run({"lemd", "--config", gateway.folder / "bad.toml"}), 1, "line 2: unknown key");
}

}  // namespace
}  // namespace lem::test
