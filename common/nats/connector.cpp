#include <fmt/core.h>

#include <random>

#include "common/nats/jetstream.hpp"
#include "common/nats/servers.hpp"
#include "core/base/text.hpp"

namespace lem::broker {
namespace {

class Connector {
 public:
  Connector(Settings settings, GiveUp give_up)
      : settings_(std::move(settings)), give_up_(std::move(give_up)), servers_(settings_, std::random_device{}()) {}

  std::unique_ptr<Broker> operator()() {
    std::string reason;
    std::optional<ErrorKind> refusal;
    bool may_pass = false;
    for (const std::vector<Server> all = servers_.all(); const Server& server : all) {
      try {
        auto broker = std::make_unique<JetStream>(connect(server));
        servers_.tried(server.address, true);
        return broker;
      } catch (const Error& error) {
        servers_.tried(server.address, false);
        may_pass = may_pass || error.kind() == ErrorKind::io;
        if (refusal) continue;  // which says more than a server that is down
        if (error.kind() != ErrorKind::io) refusal = error.kind();
        reason = fmt::format("cannot connect to the broker at {}: {}", printable(host_and_port(server.address)),
                             error.what());
      }
    }
    throw Error(may_pass ? ErrorKind::io : refusal.value_or(ErrorKind::invalid), reason);
  }

 private:
  std::unique_ptr<Connection> connect(const Server& server) {
    for (std::size_t i = 0;; ++i) {
      const Server named{server.address, {server.names.at(i)}};
      try {
        return std::make_unique<Connection>(
            named.address, named.names.front(), settings_, give_up_,
            [this, named](const std::vector<std::string>& cluster) { servers_.learn(named, cluster); });
      } catch (const net::Distrust&) {
        if (i + 1 == server.names.size()) throw;
      }
    }
  }

  Settings settings_;
  GiveUp give_up_;
  ServerList servers_;
};

}  // namespace

Connect connector(Settings settings, GiveUp give_up) {
  return [shared = std::make_shared<Connector>(std::move(settings), std::move(give_up))] { return (*shared)(); };
}

}  // namespace lem::broker
