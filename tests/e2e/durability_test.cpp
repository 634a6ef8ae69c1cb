#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <cmath>
#include <csignal>
#include <random>

#include "core/base/bytes.hpp"
#include "lem/publisher.hpp"
#include "proto/native/framing.hpp"
#include "tests/e2e/load.hpp"
#include "tests/support/gateway_process.hpp"
#include "tests/support/proxy.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

void survive_kills(bool through_proxy) {
  GatewayProcess gateway("[[streams]]\nmax_count = 3\n[journal]\nsync_interval = '100ms'", {"volatile_lemd"});
  const Proxy proxy(port_of(gateway.subscribers), Proxy::Manner::hostile);
  const std::string address = through_proxy ? fmt::format("tcp://127.0.0.1:{}", proxy.port()) : gateway.subscribers;
  Collector throughout({.connect = {address}, .patterns = {"*"}});
  Load load(gateway.tcp, {"a", "b", "c"});
  std::mt19937 random(1);
  const std::size_t kills = setting("LEM_KILLS", 12);
  for (std::size_t kill = 0; kill < kills; ++kill) {
    std::this_thread::sleep_for(random() % 500 * 1ms);
    ASSERT_EQ(gateway.stop(SIGKILL), 128 + SIGKILL);
    gateway.start();
  }
  const RowsByStream sent = load.finish();
  gateway.stop(SIGKILL);
  gateway.start();
  throughout.expect(sent);
  for (const bool exact : {false, true}) {
    Collector({.connect = {gateway.subscribers}, .patterns = {"*"}, .from = Timestamp::min(), .exact = exact})
        .expect(sent);
  }
  EXPECT_THAT(gateway.whole_log(), testing::Not(HasSubstr("error")));
  EXPECT_EQ(occurrences(gateway.whole_log(), "is ready"), kills + 2);
  EXPECT_EQ(proxy.cuts() > 0, through_proxy);
  fmt::print("{} rows in each of 3 streams, {} cuts\n", sent.at("a").size(), proxy.cuts());
}

TEST(Durability, KillsThatDiscardUnsyncedWritesLoseAndDoubleNothing) {
  survive_kills(false);
}

TEST(Durability, NorDoesAProxyThatCutsStallsAndSplits) {
  survive_kills(true);
}

TEST(Durability, ASubscriberThatNeverReadsLeavesMemoryFlat) {
#ifdef LEM_SANITIZED
  GTEST_SKIP() << "a sanitizer holds on to freed memory";
#endif
  GatewayProcess gateway;
  Bytes hello;
  native::put_magic(hello);
  native::put_message(hello, native::Hello{native::Subscribe{{"*"}, true}});
  const auto deaf = LoopbackSocket::connect(port_of(gateway.subscribers));
  deaf.send(as_text(hello));
  // Each run is about 7 MB of originals, more than the socket's buffers take.
  const auto run_once = [&] {
    deaf.send({"\0", 1});
    output_of({"lem", "sim", "--to", gateway.tcp, "--rows", "300000", "--speed", "max"});
    return gateway.process().resident_bytes();
  };
  run_once();
  const std::size_t usual = run_once();
  std::size_t last = 0;
  for (int run = 0; run < 10; ++run) last = run_once();
  fmt::print("resident: {} kB, and {} kB after ten more runs\n", usual / 1000, last / 1000);
  EXPECT_LT(last, usual + 12'000'000) << "queueing would have taken 70 MB";
  EXPECT_THAT(gateway.process().err(), testing::Not(HasSubstr("closing")));
}

TEST(Durability, ASimulatorWhoseDaemonHasGoneStillStopsWhenAsked) {
  GatewayProcess gateway;
  const auto subscriber = gateway.subscribe({"*", "--count", "1"});
  Process sim({"lem", "sim", "--to", gateway.tcp});
  ASSERT_EQ(subscriber->wait(), 0);
  gateway.stop(SIGKILL);
  sim.signal(SIGTERM);
  EXPECT_EQ(sim.wait(), 1);
  EXPECT_THAT(sim.err(), HasSubstr("before all rows were acknowledged"));
}

TEST(Durability, OnAFailingDiskPushWaitsWhileRowsAreStillForwarded) {
  GatewayProcess gateway;
  const std::string csv = gateway.folder / "sim.csv";
  output_of({"lem", "sim", "--rows", "5000", "-o", csv});
  rlimit usual{};
  ASSERT_EQ(prlimit(gateway.process().id(), RLIMIT_FSIZE, nullptr, &usual), 0);
  const rlimit tight{20'000, usual.rlim_max};
  ASSERT_EQ(prlimit(gateway.process().id(), RLIMIT_FSIZE, &tight, nullptr), 0);
  const auto subscriber = gateway.subscribe({"s", "--count", "5000"});
  Process push({"lem", "push", csv, "--to", gateway.tcp, "--stream", "s"});
  EXPECT_EQ(subscriber->wait(), 0);
  EXPECT_TRUE(eventually([&] { return gateway.get("/healthz").starts_with("HTTP/1.1 503"); }));
  EXPECT_THAT(gateway.get("/healthz"), HasSubstr("File too large"));
  push.await_err("File too large");
  EXPECT_TRUE(push.running());

  ASSERT_EQ(prlimit(gateway.process().id(), RLIMIT_FSIZE, &usual, nullptr), 0);
  EXPECT_EQ(push.wait(), 0);
  EXPECT_EQ(occurrences(push.err(), "cannot store rows"), 1U);
  EXPECT_EQ(occurrences(push.err(), "disk works again after a failure"), 1U);
  EXPECT_THAT(gateway.get("/healthz"), HasSubstr("200 OK"));
  EXPECT_TRUE(output_of({"lem", "sub", gateway.subscribers, "s", "--exact", "--from", "start", "--until",
                         "2025-01-02"}) == read_file(csv));
}

TEST(Durability, AStalledDiskHoldsAPublisherBackInsteadOfFailing) {
  // `paper` stores NaN as it is, so each value adds 8 bytes to the backlog.
  GatewayProcess gateway("[[channels]]\nprofile = 'paper'\n[originals]\nenabled = false", {"volatile_lemd"});
  const std::string stall = gateway.data_dir() + "/stall";
  write_file(stall, "");
  constexpr std::size_t mebibytes = 100;
  const Rows mebibyte{.columns = {std::vector(std::size_t{1} << 17U, std::nan(""))}};
  Publisher publisher({.connect = {gateway.tcp},
                       .stream = "s",
                       .schema = {{{"x"}}, false},
                       .max_unacknowledged_bytes = std::size_t{1} << 30U});
  for (std::size_t i = 0; i < mebibytes; ++i) publisher.publish(mebibyte);
  const auto backlog = [&] {
    const std::string metrics = gateway.get("/metrics");
    const std::string name = "\nlem_journal_backlog_bytes ";
    return std::stod(metrics.substr(metrics.find(name) + name.size())) / (1U << 20U);
  };
  EXPECT_TRUE(eventually([&] { return backlog() > 32; }));
  EXPECT_FALSE(eventually([&] { return backlog() > 34; }, 2s)) << "it goes on reading";
  EXPECT_THAT(gateway.get("/healthz"), HasSubstr("200 OK"));
  EXPECT_EQ(publisher.acknowledged_rows(), 0U);

  std::filesystem::remove(stall);
  publisher.finish();
  EXPECT_EQ(publisher.acknowledged_rows(), mebibytes * mebibyte.size());
  EXPECT_EQ(occurrences(gateway.whole_log(), " publishes "), 1U) << "it never had to connect again";
  EXPECT_THAT(gateway.whole_log(), testing::Not(HasSubstr("error")));
}

TEST(Durability, RowsAreNotAcknowledgedIntoASegmentThatSomebodyDeleted) {
  GatewayProcess gateway("[[streams]]\nmax_latency = '50ms'");
  Publisher publisher({{gateway.tcp}, "s", {{{"x"}}, false}});
  publisher.publish({.columns = {{1}}});
  ASSERT_TRUE(eventually([&] { return publisher.acknowledged_rows() == 1; }));
  std::filesystem::remove_all(gateway.data_dir() + "/originals");
  publisher.publish({.columns = {{2}}});
  publisher.finish();
  EXPECT_EQ(output_of({"lem", "sub", gateway.subscribers, "s", "--exact", "--from", "start", "--count", "1"}),
            "x\n2\n");
}

TEST(Durability, PushFailsIfItsRowsAreNeverAcknowledged) {
  GatewayProcess gateway("[[streams]]\nmax_latency = '1h'\nmax_count = 1\n[[channels]]\nblock_size = 2");
  const auto subscriber = gateway.subscribe({"s", "--count", "2"});
  Process push({"lem", "push", "-", "--to", gateway.tcp, "--stream", "s", "--give-up-after", "200ms"});
  push.write_input("x\n1\n2\n3\n");
  ASSERT_EQ(subscriber->wait(), 0);  // so push has been welcomed, and its third row waits for a block
  gateway.stop(SIGKILL);
  push.close_input();
  EXPECT_EQ(push.wait(), 1);
  EXPECT_THAT(push.err(), HasSubstr("for good"));
}

TEST(History, WindowsAndRecordingsThroughTheCommand) {
  GatewayProcess gateway;
  const std::string csv = gateway.folder / "sim.csv";
  output_of({"lem", "sim", "--duration", "100s", "-o", csv});
  output_of({"lem", "push", csv, "--to", gateway.tcp, "--stream", "s"});
  ASSERT_EQ(gateway.stop(SIGTERM), 0);
  gateway.start();
  std::vector<std::string> command{"lem",     "sub",         gateway.subscribers, "s", "--from", "2025-01-01T00:01:10Z",
                                   "--until", "1735689672.5"};
  const std::string lossy = output_of(command);
  command.emplace_back("--exact");
  const auto exact = lines(output_of(command));
  const auto original = lines(read_file(csv));
  ASSERT_EQ(exact.size(), 301U);
  EXPECT_TRUE(std::equal(exact.begin() + 1, exact.end(), original.begin() + 1 + 70 * 120));

  command.back() = "--output=" + (gateway.folder / "window.lem");
  output_of(command);
  EXPECT_EQ(lines(lossy).size(), 301U);
  EXPECT_TRUE(output_of({"lem", "decode", gateway.folder / "window.lem", "-o", "-"}) == lossy);

  // A relay adds no error: a recording of the frames decodes to what encoding the file itself gives.
  output_of({"lem", "sub", gateway.subscribers, "s", "--from", "start", "--count", "12000", "-o",
             gateway.folder / "all.lem"});
  output_of({"lem", "encode", csv, "-o", gateway.folder / "direct.lem"});
  EXPECT_TRUE(output_of({"lem", "decode", gateway.folder / "all.lem", "-o", "-"}) ==
              output_of({"lem", "decode", gateway.folder / "direct.lem", "-o", "-"}));
}

TEST(Limits, ConnectionsPastTheLimitOrTheGreetingTimeAreToldSo) {
  GatewayProcess gateway("[limits]\nmax_connections = 2\nhandshake_timeout = '2s'\nidle_timeout = '2s'");
  const auto subscriber = gateway.subscribe({"*"});
  const auto mute = LoopbackSocket::connect(port_of(gateway.subscribers));
  EXPECT_THAT(LoopbackSocket::connect(port_of(gateway.subscribers)).receive_all(), HasSubstr("limits.max_connections"));
  EXPECT_THAT(mute.receive_all(), HasSubstr("no greeting arrived within 2 s"));
  std::this_thread::sleep_for(500ms);
  EXPECT_THAT(subscriber->err(), testing::Not(HasSubstr("connect")))
      << "its heartbeats keep an idle subscriber connected";
}

}  // namespace
}  // namespace lem::test
