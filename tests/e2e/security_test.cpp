#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;
using testing::Not;
using Arguments = std::vector<std::string>;

/// A daemon set up as docs/security.md says, which holds the stream "s".
class Secure : public testing::Test {
 protected:
  Secure() {
    credentials =
        output_of({"lem", "credentials", keys.path(), "--host", "localhost", "--token", "admin", "--token", "narrow"});
    credentials.replace(credentials.find("# publish"), 2, "");
    credentials.replace(credentials.rfind("['*']\n#"), 5, "['other']");
    output_of({"lem", "credentials", keys.path(), "--client", "historian", "--client", "stranger"});
    configure("");
    daemon.emplace(Arguments{"lemd", "--config", keys / "lemd.toml"});
    daemon->await_err("is ready");
    const Finished pushed = run(as("admin", {"lem", "push", "-", "--to", ingest, "--stream", "s"}), "x\n314159\n");
    EXPECT_EQ(pushed.status, 0) << pushed.err;
  }

  void TearDown() override {
    daemon->signal(SIGTERM);
    EXPECT_EQ(daemon->wait(), 0);
    EXPECT_THAT(daemon->err(), Not(HasSubstr(read_file(keys / "admin.token").substr(0, 16))));
  }

  void configure(const std::string& for_subscribers) const {
    write_file(
        keys / "lemd.toml",
        fmt::format(
            "data_dir = '{}'\n[[ingest]]\nlisten = '{}'\n[http]\nlisten = '{}'\n[subscribe]\nlisten = '{}'\n{}\n{}",
            keys / "data", ingest, http, subscribers, for_subscribers, credentials));
  }

  void reload() {
    daemon->signal(SIGHUP);
    daemon->await_err("reloaded", ++reloads);
  }

  [[nodiscard]] Arguments as(const std::string& token, Arguments command,
                             const std::string& authority = "server.crt") const {
    command.insert(command.end(), {"--ca", keys / authority, "--token-file", keys / (token + ".token")});
    return command;
  }

  [[nodiscard]] Arguments fetch(const std::string& address, const Arguments& more = {}) const {
    Arguments command{"lem", "sub", address, "s", "--from", "start", "--count", "1"};
    command.insert(command.end(), more.begin(), more.end());
    return command;
  }

  static void expect_refusal(const Arguments& command, const std::string& reason) {
    const Finished finished = run(command);
    EXPECT_EQ(finished.status, 1);
    EXPECT_EQ(finished.out, "");
    EXPECT_THAT(finished.err, HasSubstr(reason));
    EXPECT_EQ(lines(finished.err).size(), 1U) << finished.err;
  }

  TempDir keys;
  const std::string ingest = fmt::format("tls://localhost:{}", reserve_port());
  const std::string subscribers = fmt::format("tls://localhost:{}", reserve_port());
  const std::string http = fmt::format("https://localhost:{}", reserve_port());
  std::string credentials;
  std::optional<Process> daemon;
  std::size_t reloads = 0;
};

TEST_F(Secure, OnlyTheRightTokenCertificateAndNameGetData) {
  EXPECT_EQ(output_of(as("admin", fetch(subscribers))), "x\n314159\n");
  EXPECT_EQ(std::filesystem::status(keys / "server.key").permissions() & std::filesystem::perms::others_all,
            std::filesystem::perms::none);
  write_file(keys / "wrong.token", "not-the-token-at-all");
  expect_refusal(as("wrong", fetch(subscribers)), "the token is not one that this daemon knows");
  expect_refusal(fetch(subscribers, {"--ca", keys / "server.crt"}), "needs a token");
  expect_refusal(as("narrow", fetch(subscribers, {"--exact"})), "the token \"narrow\" may not read \"s/*\"");
  expect_refusal(as("narrow", {"lem", "sim", "--to", ingest, "--rows", "1"}), "may not publish");
  expect_refusal(as("admin", fetch(subscribers), "stranger.crt"), "the server's certificate is not trusted");
  const std::string by_number = fmt::format("127.0.0.1:{}", port_of(subscribers));
  expect_refusal(as("admin", fetch("tls://" + by_number)), "certificate is not for the name \"127.0.0.1\"");
  expect_refusal(fetch("tcp://" + by_number, {"--token-file", keys / "admin.token"}), "this port speaks only TLS");
  EXPECT_EQ(occurrences(daemon->err(), "subscribes to"), 1U);
  EXPECT_EQ(output_of(as("admin", fetch("tls://" + by_number, {"--server-name", "localhost"}))), "x\n314159\n");
}

TEST_F(Secure, AnotherTlsImplementationsClientGetsHealth) {
  const Finished asked =
      run({"curl", "-sS", "--noproxy", "*", "--cacert", keys / "server.crt", http + "/healthz", http + "/metrics"});
  EXPECT_EQ(asked.out, "ok\nthis daemon needs a token, and none was given\n") << asked.err;
}

TEST_F(Secure, ClientCertificatesCanBeRequiredWithoutARestart) {
  configure(fmt::format("client_ca = '{}'", keys / "historian.crt"));
  reload();
  const auto with = [&](const std::string& name) {
    return as("admin", fetch(subscribers, {"--cert", keys / (name + ".crt"), "--key", keys / (name + ".key")}));
  };
  expect_refusal(as("admin", fetch(subscribers)), "requires a client certificate");
  expect_refusal(with("stranger"), "does not trust our certificate");
  EXPECT_EQ(output_of(with("historian")), "x\n314159\n");
}

TEST_F(Secure, ARenewedCertificateKeepsConnectionsAndAWithdrawnTokenEndsThem) {
  Process subscriber(as("admin", {"lem", "sub", subscribers, "t"}));
  daemon->await_err("subscribes to");
  std::filesystem::copy_file(keys / "server.crt", keys / "old.crt");
  output_of({"lem", "credentials", keys.path(), "--host", "localhost", "--force"});
  reload();
  expect_refusal(as("admin", fetch(subscribers), "old.crt"), "not trusted");
  EXPECT_EQ(run(as("admin", {"lem", "push", "-", "--to", ingest, "--stream", "t"}), "x\n1\n").status, 0);
  EXPECT_TRUE(eventually([&] { return subscriber.out() == "x\n1\n"; }));
  EXPECT_THAT(subscriber.err(), testing::Not(testing::HasSubstr("connect")));

  output_of({"lem", "credentials", keys.path(), "--token", "admin", "--force"});
  reload();
  EXPECT_EQ(run(as("admin", {"lem", "push", "-", "--to", ingest, "--stream", "t"}), "x\n2\n").status, 0);
  EXPECT_EQ(subscriber.wait(), 1);
  EXPECT_EQ(subscriber.out(), "x\n1\n");
}

TEST(Reload, ABadFileOrABusyPortLeavesTheOldConfigurationInForce) {
  GatewayProcess gateway;
  const auto subscriber = gateway.subscribe({"s", "--count", "2"});
  Process publisher({"lem", "push", "-", "--to", gateway.tcp, "--stream", "s"});
  publisher.write_input("x\n1\n");
  gateway.process().await_err("publishes");
  const auto reload = [&](const std::string& settings, const std::string& outcome) {
    gateway.configure(settings);
    gateway.process().signal(SIGHUP);
    gateway.process().await_err(outcome);
  };
  const auto busy = LoopbackSocket::listen();
  const std::uint16_t added = reserve_port();
  const std::string another = fmt::format("[[ingest]]\nlisten = 'tcp://127.0.0.1:{}'\n", added);
  reload("[[streams]]\nmax_count = 0", "stays in force: " + gateway.config_file() + ": line ");
  reload(another + fmt::format("[[ingest]]\nlisten = 'tcp://127.0.0.1:{}'", busy.port()),
         "stays in force: cannot listen");
  EXPECT_ANY_THROW(LoopbackSocket::connect(added));
  reload(another + "allow = '127.0.0.2'", "reloaded");
  EXPECT_EQ(LoopbackSocket::connect(added).receive_all(), "");
  gateway.process().await_err("not in that listener's allow list");

  publisher.write_input("2\n");
  publisher.close_input();
  EXPECT_EQ(publisher.wait(), 0);
  EXPECT_EQ(subscriber->wait(), 0);
  EXPECT_THAT(publisher.err() + subscriber->err(), Not(HasSubstr("lost")));
}

TEST(Reload, DevicesComeAndGoWhileTheOthersKeepTheirConnections) {
  const std::array devices{LoopbackSocket::listen(), LoopbackSocket::listen(), LoopbackSocket::listen()};
  const auto section = [&](std::size_t i) {
    return fmt::format("[[ingest]]\nprotocol = 'c37118'\nconnect = 'tcp://127.0.0.1:{}'\nidcode = 1\ntimeout = '1h'\n",
                       devices.at(i).port());
  };
  GatewayProcess gateway(section(0) + section(1));
  const auto kept = devices[0].accept(patience);
  const auto removed = devices[1].accept(patience);
  ASSERT_TRUE(removed->readable(patience));  // the kernel accepts before the daemon has sent its first command
  gateway.configure(section(0) + section(2));
  gateway.process().signal(SIGHUP);
  EXPECT_TRUE(devices[2].accept(patience));
  EXPECT_NE(removed->receive_all(), "");
  while (const auto bytes = kept->receive(std::chrono::milliseconds(100))) ASSERT_NE(*bytes, "");
}

}  // namespace
}  // namespace lem::test
