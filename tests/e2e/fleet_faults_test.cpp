#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>
#include <deque>
#include <iostream>
#include <random>

#include "tests/e2e/faulty_link.hpp"
#include "tests/e2e/load.hpp"
#include "tests/e2e/nats_servers.hpp"
#include "tests/support/gateway_process.hpp"

namespace lem::test {
namespace {

using namespace std::chrono_literals;

/// Deals out faults from a seed, each while the earlier ones still have their effects.
class Weather {
 public:
  Weather(NatsCluster& cluster, std::deque<FaultyLink>& links, std::size_t seed)
      : cluster_(cluster), links_(links), random_(seed) {}

  void strike(std::size_t number) {
    // Of each twelve, one server is frozen, one is killed, and the stream is purged once.
    NatsServer& node = cluster_.nodes.at(below(3));
    if (number % 12 == 3) {
      node.signal(SIGSTOP);
      std::this_thread::sleep_for(below(12'000) * 1ms);
      node.signal(SIGCONT);
    } else if (number % 12 == 7) {
      node.kill();
      std::this_thread::sleep_for(below(4000) * 1ms);
      node.start_again();
    } else if (number % 12 == 11) {
      ASSERT_TRUE(eventually([&] { return node.call("STREAM.PURGE.LEM"); }));
    } else {
      break_link();
    }
  }

  /// Returns once every fault has happened.
  void await_calm() {
    ASSERT_TRUE(eventually([this] { return std::ranges::none_of(links_, &FaultyLink::is_armed); }, 3 * patience));
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }

  // A link that has just been cut is armed again at once, so many faults fall into a handshake.
  void break_link() {
    FaultyLink& link = links_[below(links_.size())];
    ASSERT_TRUE(eventually([&] { return !link.is_armed(); }, 3 * patience));
    const bool upward = below(2) == 0;
    const std::size_t after = below(below(2) == 0 ? 400 : upward ? 1200 : 6000);
    link.arm({upward, after, below(2) == 0 ? 0ms : std::chrono::milliseconds(1 + below(20'000))});
  }

  NatsCluster& cluster_;
  std::deque<FaultyLink>& links_;
  std::mt19937_64 random_;
};

TEST(Fleet, WhateverBreaksEachRowComesOnceOrIsCountedInAGap) {
  const NatsCertificate certificate;
  NatsCluster cluster(certificate.settings() + "allow_non_tls: true", false);
  // Two gateways and then two subscribers, of which the second each has TLS.
  std::deque<FaultyLink> links;
  const auto new_url = [&] {
    const auto& nodes = cluster.nodes;
    const FaultyLink& link = links.emplace_back(std::vector{nodes[0].port, nodes[1].port, nodes[2].port});
    return fmt::format("{}:{}", links.size() % 2 == 0 ? "nats+tls://localhost" : "nats://127.0.0.1", link.port());
  };
  const auto uplink = [&](const std::string& name, const std::string& more) {
    return fmt::format("[nats]\nurl = '{}'\ngateway = '{}'\nbatch = '100ms'\n{}\n", new_url(), name, more);
  };
  const GatewayProcess north(uplink("north", ""));
  const GatewayProcess south(uplink("south", "ca = '" + certificate.file + "'"));
  const auto connection = [&](const std::string& name, const TlsOptions& tls) {
    return ConnectOptions{
        .address = new_url(),
        .connect_timeout = patience,
        .notify = [name](const std::string& line) { std::cout << name + ": " + line + "\n"
                                                              << std::flush; },
        .tls = tls};
  };
  Collector plain({.connect = connection("plain", {}), .patterns = {"*"}, .from = Timestamp::min()});
  Collector secure(
      {.connect = connection("secure", {certificate.file}), .patterns = {"north", "south"}, .from = Timestamp::min()});
  Load north_load(north.tcp, {"a"}, 20ms);
  Load south_load(south.tcp, {"a"}, 20ms);

  Weather weather(cluster, links, setting("LEM_FAULT_SEED", 1));
  const std::size_t faults = setting("LEM_FAULTS", 12);
  for (std::size_t number = 0; number < faults; ++number) ASSERT_NO_FATAL_FAILURE(weather.strike(number)) << number;
  weather.await_calm();

  const RowsByStream sent{{"north/a", north_load.finish().at("a")}, {"south/a", south_load.finish().at("a")}};
  const std::size_t rows = sent.at("north/a").size() + sent.at("south/a").size();
  for (Collector* collector : {&plain, &secure})
    fmt::print("{} faults: {} of {} rows are in gaps\n", faults, collector->expect_but_for_gaps(sent), rows);
  if (HasFailure()) std::cout << north.whole_log() << south.whole_log() << std::flush;
}

}  // namespace
}  // namespace lem::test
