#include <fmt/core.h>
#include <gmock/gmock.h>

#include <array>
#include <csignal>
#include <thread>

#include "tests/e2e/load.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

/// Three NATS servers on loopback.
class Cluster {
 public:
  Cluster() {
    std::string routes;
    for (const Node& node : nodes_) {
      routes += fmt::format("nats://127.0.0.1:{}\n", node.route_port);
      url += fmt::format("{}nats://127.0.0.1:{}", url.empty() ? "" : ",", node.port);
    }
    for (const Node& node : nodes_) {
      write_file(node.folder / "conf",
                 fmt::format(
                     "server_name: n{0}\nlisten: 127.0.0.1:{0}\nhttp: 127.0.0.1:{1}\njetstream {{ store_dir: '{2}' }}\n"
                     "cluster {{ name: test, listen: 127.0.0.1:{3}, routes: [{4}] }}\n",
                     node.port, node.http_port, std::string(node.folder / "data"), node.route_port, routes));
    }
    start();
    if (!eventually([this] { return leader("") != nullptr; })) throw std::runtime_error("the cluster did not form");
  }

  /// Starts those that do not run.
  void start() {
    for (Node& node : nodes_) {
      if (!node.process) node.process.emplace(std::vector<std::string>{"nats-server", "-c", node.folder / "conf"});
    }
  }

  void kill_stream_leader() {
    Node* node = nullptr;
    ASSERT_TRUE(eventually([&] { return (node = leader("stream_detail")) != nullptr; }));
    EXPECT_EQ(occurrences(facts(*node), R"("current")"), 2U + 2 * static_cast<unsigned>(node == leader("")))
        << "replicas";
    node->process.reset();
  }

  void kill_all() {
    for (Node& node : nodes_) node.process.reset();
  }

  std::string url;

 private:
  struct Node {
    TempDir folder;
    std::uint16_t port = reserve_port();
    std::uint16_t route_port = reserve_port();
    std::uint16_t http_port = reserve_port();
    std::optional<Process> process;
  };

  static std::string facts(const Node& node) {
    return run({"curl", "-s", "--noproxy", "*", fmt::format("http://127.0.0.1:{}/jsz?streams=1", node.http_port)}).out;
  }

  /// The node that names itself as the leader in the part of its report that begins with `section`.
  Node* leader(const std::string& section) {
    for (Node& node : nodes_) {
      const std::string text = facts(node);
      const std::size_t at = text.find(R"("leader")", text.find(section));
      if (at != std::string::npos && text.substr(at).starts_with(fmt::format(R"("leader": "n{}")", node.port)))
        return &node;
    }
    return nullptr;
  }

  std::array<Node, 3> nodes_;
};

TEST(Fleet, KillingTheLeaderTheClusterAndAGatewayLosesAndDoublesNothing) {
  Cluster cluster;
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
  const std::string keys = folder / "keys";
  output_of({"lem", "credentials", keys, "--host", "localhost"});
  const std::string password = folder / "password";
  write_file(password, "open sesame\n");
  const std::uint16_t port = reserve_port();
  write_file(folder / "conf",
             fmt::format("listen: 127.0.0.1:{0}\nmax_payload: 2048\njetstream {{ store_dir: '{1}/data' }}\n"
                         "authorization {{ user: me, password: 'open sesame' }}\n"
                         "tls {{ cert_file: '{1}/server.crt', key_file: '{1}/server.key' }}\n",
                         port, keys));
  Process server({"nats-server", "-c", folder / "conf"});
  server.await_err("Server is ready");
  const std::string url = fmt::format("nats+tls://localhost:{}", port);
  GatewayProcess gateway;
  const std::string csv = folder / "sim.csv";
  output_of({"lem", "sim", "--rows", "6000", "-o", csv});
  output_of({"lem", "push", csv, "--to", gateway.tcp, "--stream", "s"});
  gateway.configure(fmt::format(
      "[nats]\nurl = '{}'\ngateway = 'g'\nbatch = '100ms'\nca = '{}/server.crt'\nuser = 'me'\nsecret_file = '{}'\n",
      url, keys, password));
  gateway.process().signal(SIGHUP);

  const auto sub = [&](const std::vector<std::string>& more) {
    std::vector<std::string> arguments{"lem",   "sub",     url,    "g/s/C*",      "--from",
                                       "start", "--count", "6000", "--nats-user", "me"};
    arguments.insert(arguments.end(), more.begin(), more.end());
    return run(arguments);
  };
  const Finished good = sub({"--ca", keys + "/server.crt", "--token-file", password});
  EXPECT_EQ(good.status, 0) << good.err;
  EXPECT_TRUE(good.out == output_of({"lem", "sub", gateway.subscribers, "s/C*", "--from", "start", "--count", "6000"}));
  EXPECT_THAT(sub({"--token-file", password}).err, HasSubstr("certificate"));
  EXPECT_THAT(sub({"--ca", keys + "/server.crt", "--token-file", password, "--server-name", "other"}).err,
              HasSubstr("mismatch"));
  write_file(folder / "wrong", "wrong");
  EXPECT_THAT(sub({"--ca", keys + "/server.crt", "--token-file", folder / "wrong"}).err, HasSubstr("Authorization"));
  EXPECT_THAT(sub({"--exact"}).err, HasSubstr("originals stay on their gateway"));
}

}  // namespace
}  // namespace lem::test
