// Crowds of connections that say nothing, and publishers that wait, against the real daemon.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>
#include <thread>

#include "core/base/bytes.hpp"
#include "lem/publisher.hpp"
#include "server/http/http_session.hpp"
#include "server/net/connection_table.hpp"
#include "server/security/tls_session.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string listener(const char* protocol, std::uint16_t port) {
  return fmt::format("[[ingest]]\nprotocol = '{}'\nlisten = 'tcp://127.0.0.1:{}'\n", protocol, port);
}

TEST(Crowds, MuteConnectionsOnEveryPortSpareTheJournalHealthReloadsAndThoseWhoWereThere) {
  const std::uint16_t upmu = reserve_port();
  const std::uint16_t c37118 = reserve_port();
  GatewayProcess gateway(listener("upmu", upmu) + listener("c37118", c37118) + "timeout = '10min'\n" +
                             "[limits]\nhandshake_timeout = '10min'",
                         {"prlimit", "--nofile=80", program("lemd")});
  EXPECT_THAT(gateway.process().err(), HasSubstr("the limit of 80 open files leaves room for"));
  const auto subscriber = gateway.subscribe({"early", "--count", "1"});
  Publisher publisher({{gateway.tcp}, "early", {{{"x"}}, false}});

  std::vector<LoopbackSocket> crowd;
  for (int i = 0; i < 100; ++i) {
    for (const auto port : {upmu, c37118, port_of(gateway.tcp), port_of(gateway.subscribers), port_of(gateway.http)})
      crowd.push_back(LoopbackSocket::connect(port));
  }
  EXPECT_THAT(gateway.get("/healthz"), HasSubstr("200 OK"));
  gateway.process().signal(SIGHUP);
  gateway.process().await_err("reloaded");
  publisher.publish({.columns = {{1}}});
  publisher.finish();
  EXPECT_EQ(subscriber->wait(), 0);
  EXPECT_THAT(subscriber->err(), Not(HasSubstr("lost the connection")));
  EXPECT_THAT(gateway.whole_log(), Not(HasSubstr("Too many open files")));
}

TEST(Crowds, AMuteConnectionGivesWayToAPublisherButASubscriberDoesNot) {
  GatewayProcess gateway("[limits]\nmax_connections = 2\nhandshake_timeout = '10min'");
  const auto subscriber = gateway.subscribe({"*"});
  const auto mute = LoopbackSocket::connect(port_of(gateway.tcp));
  std::this_thread::sleep_for(server::ConnectionTable::data_grace);
  const Publisher publisher({{.address = gateway.tcp, .connect_timeout = patience}, "s", {{{"x"}}, false}});
  EXPECT_THAT(mute.receive_all(), HasSubstr("the daemon is full"));
  EXPECT_THAT(LoopbackSocket::connect(port_of(gateway.tcp)).receive_all(), HasSubstr("limits.max_connections"));
  EXPECT_THAT(gateway.get("/healthz"), HasSubstr("200 OK"));
  EXPECT_THAT(subscriber->err(), testing::Not(testing::HasSubstr("connect")));
}

TEST(Crowds, HttpConnectionsThatIdleAfterARequestGiveWay) {
  GatewayProcess gateway("[limits]\nidle_timeout = '10min'", {"prlimit", "--nofile=80", program("lemd")});
  std::vector<LoopbackSocket> crowd;
  for (int i = 0; i < 100; ++i) {
    crowd.push_back(LoopbackSocket::connect(port_of(gateway.http)));
    crowd.back().send("GET /healthz HTTP/1.1\r\n\r\n");
    ASSERT_THAT(crowd.back().receive(patience).value(), HasSubstr("200 OK"));
  }
}

TEST(Tls, TheSessionInsideKeepsItsStandingAndCountsPlainText) {
  const TempDir keys;
  output_of({"lem", "credentials", keys.path(), "--host", "localhost"});
  std::size_t on_the_wire = 0;
  server::Peer inside;
  const auto factory = server::with_tls(net::TlsContext::server({keys / "server.crt", keys / "server.key"}),
                                        [&](const server::Peer& peer, server::Instant now) {
                                          inside = peer;
                                          return server::http::make_session(
                                              [](const auto&) { return server::http::Response{}; }, {}, peer, now);
                                        });
  const auto session = factory({{}, [] {}, [&] { return on_the_wire; }}, {});
  EXPECT_EQ(session->standing(), server::Standing::stranger);
  net::TlsChannel client(net::TlsContext::client({.authority = keys / "server.crt"}), "localhost");
  Bytes plain;
  const auto exchange = [&] {
    Bytes request;
    client.take_output(request);
    session->receive(request, {});
    Bytes answer;
    session->poll(answer, {});
    client.receive(answer, plain);
    return answer.size();
  };
  for (int turn = 0; turn < 3; ++turn) exchange();
  for (int request = 0; request < 2; ++request) {
    plain.clear();
    client.send(as_bytes("GET / HTTP/1.1\r\n\r\n"));
    on_the_wire = exchange();
    ASSERT_GT(on_the_wire, plain.size());
    EXPECT_EQ(inside.unconfirmed(), plain.size());
  }
  EXPECT_EQ(session->standing(), server::Standing::visitor);
}

TEST(Waiting, AWindowOfAnySizeMovesOnWithoutTheDaemonsTimers) {
  GatewayProcess gateway("[[streams]]\nmax_latency = '1h'\n[journal]\nsync_interval = '10min'");
  for (const std::size_t window : {1U, 3000U, 100'000U}) {
    Publisher publisher({.connect = {gateway.tcp},
                         .stream = fmt::format("s{}", window),
                         .schema = {{{"x"}}, false},
                         .max_unacknowledged_bytes = window});
    for (int batch = 0; batch < 50; ++batch) publisher.publish({.columns = {std::vector(batch % 7 * 300 + 1, 1.0)}});
    EXPECT_GT(publisher.acknowledged_rows(), 0U);
    publisher.finish();
  }
}

}  // namespace
}  // namespace lem::test
