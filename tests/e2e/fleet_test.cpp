#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>
#include <thread>

#include "common/nats/broker.hpp"
#include "tests/e2e/load.hpp"
#include "tests/e2e/nats_servers.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

TEST(Fleet, KillingTheLeaderTheClusterAndAGatewayLosesAndDoublesNothing) {
  NatsCluster cluster;
  GatewayProcess gateway(
      fmt::format(
          "[nats]\nurl = '{}'\ngateway = 'north 1.a'\nreplicas = 3\nbatch = '100ms'\nsnapshot_interval = '2s'\n",
          cluster.url),
      {"volatile_lemd"});
  const auto await_connection = [&](std::size_t times) {
    gateway.process().await_err("publishing to the broker", times);
    std::this_thread::sleep_for(1s);
  };
  const auto connections = [&] { return occurrences(gateway.process().err(), "publishing to the broker"); };
  await_connection(1);
  const ConnectOptions connect{.address = cluster.url, .connect_timeout = patience};
  Collector throughout({.connect = connect, .patterns = {"*"}});
  Load load(gateway.tcp, {"a", "b.>"});
  std::this_thread::sleep_for(1s);

  cluster.kill_stream_leader();
  std::this_thread::sleep_for(8s);  // an election, and some batches to the new leader
  cluster.start();
  std::this_thread::sleep_for(1s);

  cluster.kill_all();
  std::this_thread::sleep_for(1s);
  const std::size_t before = connections();
  cluster.start();
  await_connection(before + 1);

  gateway.stop(SIGKILL);
  gateway.start();
  await_connection(1);

  const RowsByStream sent = load.finish();
  throughout.expect(sent, "north 1.a/");
  Collector({.connect = connect, .patterns = {"north*"}, .from = Timestamp::min()}).expect(sent, "north 1.a/");
  fmt::print("{} rows in each of 2 streams\n", sent.at("a").size());
}

TEST(Fleet, WorksThroughTlsAndAPasswordWithASmallPayloadLimit) {
  const TempDir folder;
  const NatsCertificate certificate;
  const std::string password = folder / "password";
  write_file(password, "open sesame\n");
  NatsServer server;
  server.start(certificate.settings() + "max_payload: 2048\nauthorization { user: me, password: 'open sesame' }");
  const std::string url = fmt::format("nats+tls://localhost:{}", server.port);
  GatewayProcess gateway;
  const std::string csv = folder / "sim.csv";
  output_of({"lem", "sim", "--rows", "6000", "-o", csv});
  output_of({"lem", "push", csv, "--to", gateway.tcp, "--stream", "s"});
  gateway.configure(
      fmt::format("[nats]\nurl = '{}'\ngateway = 'g'\nbatch = '100ms'\nca = '{}'\nuser = 'me'\nsecret_file = '{}'\n",
                  url, certificate.file, password));
  gateway.process().signal(SIGHUP);

  const auto sub = [&](const std::vector<std::string>& more) {
    std::vector<std::string> arguments{"lem",   "sub",     url,    "g/s/C*",      "--from",
                                       "start", "--count", "6000", "--nats-user", "me"};
    arguments.insert(arguments.end(), more.begin(), more.end());
    return run(arguments);
  };
  const Finished good = sub({"--ca", certificate.file, "--token-file", password});
  EXPECT_EQ(good.status, 0) << good.err;
  EXPECT_TRUE(good.out == output_of({"lem", "sub", gateway.subscribers, "s/C*", "--from", "start", "--count", "6000"}));
  EXPECT_THAT(sub({"--token-file", password}).err, HasSubstr("certificate"));
  EXPECT_THAT(sub({"--ca", certificate.file, "--token-file", password, "--server-name", "other"}).err,
              HasSubstr("not for the name"));
  write_file(folder / "wrong", "wrong");
  EXPECT_THAT(sub({"--ca", certificate.file, "--token-file", folder / "wrong"}).err, HasSubstr("Authorization"));
  EXPECT_THAT(sub({"--exact"}).err, HasSubstr("originals stay on their gateway"));
}

TEST(Fleet, ANewSubscriberGetsRowsSoonAfterTheStreamIsPurgedOrDeleted) {
  NatsServer server;
  server.start("");
  const GatewayProcess gateway("[nats]\nurl = '" + server.url() + "'\ngateway = 'g'\nbatch = '100ms'\n");
  const Load load(gateway.tcp, {"a", "b"}, 50ms);
  const auto gets_rows = [&] { return run({"lem", "sub", server.url(), "g/b", "--count", "10"}).status == 0; };
  ASSERT_TRUE(gets_rows());
  ASSERT_TRUE(server.call("STREAM.PURGE.LEM", R"({"filter":"lem.g.b.*"})"));
  ASSERT_TRUE(gets_rows());
  ASSERT_TRUE(server.call("STREAM.DELETE.LEM"));
  ASSERT_TRUE(gets_rows());
}

broker::Connect impatient_connector(const std::string& url) {
  broker::Settings settings{.store = "LEM", .answer_time = 1s};
  broker::add_servers(settings, url);
  return broker::connector(settings);
}

TEST(Fleet, APurgeOfOtherSubjectsMakesALaggingReaderSkipNothing) {
  NatsServer server;
  server.start("");
  const broker::Connect connect = impatient_connector(server.url());
  const auto broker = connect();
  broker->create({});
  std::vector<broker::Outgoing> messages(100, {"lem.g.kept.f", Bytes(1000)});
  messages[50].subject = "lem.g.purged.f";
  broker->publish(messages);
  ASSERT_TRUE(broker->facts());
  const auto reader = broker->read("lem.g.*.*", 1);
  ASSERT_TRUE(reader->next(patience));
  ASSERT_TRUE(server.call("STREAM.PURGE.LEM", R"({"filter":"lem.g.purged.f"})"));
  broker->publish({messages.data(), 1});
  std::this_thread::sleep_for(300ms);
  std::size_t count = 1;
  while (!reader->caught_up()) count += reader->next(patience) ? 1 : 0;
  EXPECT_EQ(count, 100U);
}

TEST(Fleet, ReadersOpenWhileAServerOfTheClusterIsDown) {
  NatsCluster cluster;
  const broker::Connect connect = impatient_connector(cluster.url);
  std::unique_ptr<broker::Broker> broker;
  const auto works = [&](const std::function<void()>& action) {
    return eventually([&] {
      try {
        broker = connect();
        action();
        return true;
      } catch (const Error&) {
        return false;
      }
    });
  };
  const std::vector<broker::Outgoing> messages{{"lem.g.s.f", Bytes(1)}};
  ASSERT_TRUE(works([&] {
    broker->create({});
    broker->publish(messages);
  }));
  cluster.nodes[0].kill();
  // One in three is put on the dead server at first.
  EXPECT_TRUE(works([&] {
    for (int count = 0; count < 40; ++count) broker->read("lem.g.s.*", 1);
  }));
  broker.reset();
}

TEST(Fleet, AReaderGetsMessagesOfAnySizeAfterAnyPauseAndLeavesNoConsumer) {
  NatsServer server;
  server.start("");
  const broker::Connect connect = impatient_connector(server.url());
  const auto broker = connect();
  broker->create({});
  std::vector<broker::Outgoing> messages(300);
  for (std::size_t i = 0; i < messages.size(); ++i)
    messages[i] = {"lem.g.s.f", Bytes(i % 100 == 1 ? 900'000 : i * 97, static_cast<std::uint8_t>(i))};
  EXPECT_EQ(broker->publish(messages).back(), messages.size());
  {
    const auto reader = broker->read("lem.g.*.*", 1);
    for (std::size_t i = 0; i < messages.size(); ++i) {
      if (i == 1) std::this_thread::sleep_for(7500ms);  // the server removes the consumer meanwhile
      ASSERT_FALSE(reader->caught_up());
      ASSERT_EQ(reader->next(patience).value().payload, messages[i].payload) << i;
    }
    EXPECT_TRUE(reader->caught_up());
    EXPECT_FALSE(reader->next(4500ms));  // several heartbeats, and a new pull
  }
  broker->listen(100ms);
  EXPECT_TRUE(eventually([&] { return occurrences(server.report(), R"("consumer_count": 0)") == 1; }, 3s));
}

}  // namespace
}  // namespace lem::test
