#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "common/nats/credentials.hpp"
#include "common/nats/document.hpp"
#include "core/base/bytes.hpp"
#include "tests/e2e/load.hpp"
#include "tests/e2e/nats_servers.hpp"
#include "tests/support/gateway_process.hpp"
#include "tests/support/nats_keys.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;

std::string uplink(const std::string& url, const std::string& gateway, const std::string& more) {
  return fmt::format("[nats]\nurl = '{}'\ngateway = '{}'\nbatch = '100ms'\n{}\n", url, gateway, more);
}

void push_rows(const GatewayProcess& gateway, const std::string& start = "2025-01-01T00:00:00Z") {
  output_of({"lem", "sim", "--to", gateway.tcp, "--rows", "600", "--speed", "max", "--start", start});
}

Finished read_rows(const std::string& url, const std::vector<std::string>& more, std::size_t count = 600) {
  std::vector<std::string> arguments{
      "lem", "sub", url, "--from", "start", "--format", "jsonl", "--count", std::to_string(count)};
  arguments.insert(arguments.end(), more.begin(), more.end());
  return run(arguments);
}

/// A server with the accounts of config/fleet, in which every password is the same.
struct FleetAccounts : testing::Test {
  FleetAccounts() {
    write_file(password, "sesame");
    start(read_file(source_path("config/fleet/accounts.conf")));
  }

  void start(const std::string& accounts) {
    server.start(accounts, {"NORTH_PASSWORD=sesame", "ANALYST_PASSWORD=sesame", "ARCHIVE_PASSWORD=sesame"});
  }

  [[nodiscard]] std::string as_north(const std::string& gateway) const {
    return uplink(server.url(), gateway, "user = 'north'\nsecret_file = '" + password + "'");
  }

  [[nodiscard]] Finished read(const std::string& user, const std::string& pattern, std::size_t count = 600) const {
    return read_rows(server.url(), {pattern, "--nats-user", user, "--token-file", password}, count);
  }

  const TempDir folder;
  const std::string password = folder / "password";
  NatsServer server;
};

TEST_F(FleetAccounts, AllowWhatAGatewayAndItsConsumersNeed) {
  GatewayProcess gateway(as_north("north"));
  push_rows(gateway);
  EXPECT_EQ(lines(read("analyst", "north/*").out).size(), 600U);

  // Without its own cursors, it must ask the broker where to go on.
  gateway.stop(SIGTERM);
  std::filesystem::remove_all(gateway.data_dir() + "/uplink");
  gateway.start();
  push_rows(gateway, "2025-01-02T00:00:00Z");
  const Finished all = read("archive", "*", 1200);
  EXPECT_EQ(lines(all.out).size(), 1200U) << all.err;
  EXPECT_THAT(gateway.whole_log(), testing::Not(HasSubstr("permission")));
  EXPECT_TRUE(eventually([&] { return occurrences(server.report(), R"("consumer_count": 0)") == 1; },
                         std::chrono::seconds(20)));
}

TEST_F(FleetAccounts, AllowNothingOfAnotherGatewayAndSaySo) {
  const GatewayProcess impostor(as_north("south"));
  push_rows(impostor);
  impostor.process().await_err("lacks a permission");
  EXPECT_THAT(impostor.get("/metrics"), testing::ContainsRegex("lem_subscriber_failing[^\n]* 1\n"));
  for (const std::string pattern : {"south/*", "*"}) {
    const Finished denied = read("analyst", pattern);
    EXPECT_EQ(denied.status, 1);
    EXPECT_THAT(denied.err, HasSubstr("lacks a permission"));
    EXPECT_EQ(occurrences(denied.err, "name each in a pattern"), pattern == "*" ? 1U : 0U);
  }
  for (const std::string user : {"north", "analyst"}) {
    for (const std::string operation :
         {"SUB _INBOX.> 1\r\n", "SUB lem.> 1\r\n", "PUB lem.south.a.f 0\r\n\r\n",
          "PUB $JS.API.STREAM.MSG.GET.LEM 0\r\n\r\n", "PUB $JS.API.CONSUMER.CREATE.LEM 0\r\n\r\n",
          "PUB $JS.API.STREAM.PURGE.LEM 0\r\n\r\n"}) {
      EXPECT_THAT(server.converse(operation + "PING\r\n", "PONG", fmt::format(R"(,"user":"{}","pass":"sesame")", user)),
                  HasSubstr("Permissions Violation"))
          << user << ' ' << operation;
    }
  }
}

TEST_F(FleetAccounts, AGatewaysPermissionsFromRelease100StillDo) {
  start(R"(authorization { users: [{user: archive, password: sesame}, {user: north, password: sesame, permissions: {
             publish: ["lem.north.>", "$JS.API.STREAM.INFO.LEM", "$JS.API.STREAM.MSG.GET.LEM", "$JS.API.STREAM.CREATE.LEM"]
             subscribe: ["_INBOX.>"] }}] })");
  const GatewayProcess gateway(as_north("north"));
  push_rows(gateway);
  EXPECT_EQ(lines(read("archive", "*").out).size(), 600U);
}

/// All that is signed here is signed with one key.
std::string jwt(const std::string& issuer, const std::string& subject, const std::string& claims) {
  const std::string body =
      fmt::format(R"({{"jti":"test","iat":1,"iss":"{}","name":"north 1","sub":"{}","nats":{{{},"version":2}}}})",
                  issuer, subject, claims);
  const std::string text =
      broker::to_base64(as_bytes(R"({"typ":"JWT","alg":"ed25519-nkey"})")) + "." + broker::to_base64(as_bytes(body));
  return text + "." + broker::Credentials(nats_credentials(text + ".x")).sign(text);
}

TEST(FleetAccess, ACredentialsFileWithCrlfLogsIn) {
  const std::string unlimited = R"("subs":-1,"data":-1,"payload":-1)";
  const std::string account =
      R"("type":"account","limits":{"conn":-1,"imports":-1,"exports":-1,"wildcards":true,)" + unlimited;
  NatsServer server;
  server.start(
      fmt::format("operator: '{}'\nsystem_account: {}\nresolver: MEMORY\nresolver_preload: {{ {}: '{}', {}: '{}' }}",
                  jwt(nats_operator, nats_operator, R"("type":"operator")"), nats_system_account, nats_system_account,
                  jwt(nats_operator, nats_system_account, account + "}"), nats_account,
                  jwt(nats_operator, nats_account,
                      account + R"(,"mem_storage":-1,"disk_storage":-1,"streams":-1,"consumer":-1})")));
  const TempDir folder;
  const std::string file = folder / "north.creds";
  write_file(file, nats_credentials(jwt(nats_account, nats_user,
                                        R"("type":"user","sub":{"allow":["_INBOX.north%201.>"]},)" + unlimited),
                                    "\r\n"));
  const GatewayProcess gateway(uplink(server.url(), "north", "credentials = '" + file + "'"));
  push_rows(gateway);
  const Finished got = read_rows(server.url(), {"*", "--nats-credentials", file});
  EXPECT_EQ(lines(got.out).size(), 600U) << got.err;
}

TEST(FleetAccess, OnlyTheNamedAuthorityIsTrustedAndOurCertificateIsShown) {
  const NatsCertificate certificate;
  const NatsCertificate unrelated;
  NatsServer server;
  server.start(certificate.settings("verify: true, ca_file: '" + certificate.file + "'"));
  const std::string url = fmt::format("nats+tls://localhost:{}", server.port);
  const auto sub = [&](const std::vector<std::string>& more) {
    std::vector<std::string> arguments{
        "env", "SSL_CERT_FILE=" + certificate.file, program("lem"), "sub", url, "*", "--duration", "100ms"};
    arguments.insert(arguments.end(), more.begin(), more.end());
    return run(arguments);
  };
  const Finished good = sub({"--cert", certificate.file, "--key", certificate.key});
  EXPECT_EQ(good.status, 0) << good.err;
  EXPECT_THAT(sub({"--cert", certificate.file, "--key", certificate.key, "--ca", unrelated.file}).err,
              HasSubstr("certificate is not trusted"));
  EXPECT_EQ(sub({}).status, 1);
}

TEST(FleetAccess, LearnedServersAreCheckedAgainstTheGivenName) {
  const NatsCertificate certificate;
  NatsCluster cluster(certificate.settings());
  const std::string url = fmt::format("nats+tls://localhost:{}", cluster.nodes[0].port);
  const GatewayProcess gateway(uplink(url, "north", "ca = '" + certificate.file + "'"));
  gateway.process().await_err("publishing to the broker");
  Collector collector({.connect = {.address = url, .connect_timeout = patience, .tls = {certificate.file}},
                       .patterns = {"*"},
                       .from = Timestamp::min()});
  cluster.nodes[0].kill();
  collector.expect(Load(gateway.tcp, {"a"}).finish(), "north/");
}

}  // namespace
}  // namespace lem::test
