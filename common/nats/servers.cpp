#include "common/nats/servers.hpp"

#include <algorithm>
#include <random>

namespace lem::broker {
namespace {

/// A server that is no longer told of may only be restarting, but each one that has gone for good delays a failover.
constexpr std::size_t max_absent = 4;

bool is_untested(const Server& server) {
  return server.learned && !server.has_answered;
}

bool is_numeric(std::string_view host) {
  return host.find(':') != std::string_view::npos || host.find_first_not_of("0123456789.") == std::string_view::npos;
}

/// "example.com" for "broker1.example.com", and nothing for a shorter name.
std::string_view domain_of(std::string_view host) {
  return std::ranges::count(host, '.') >= 2 && !is_numeric(host) ? host.substr(host.find('.') + 1) : "";
}

std::vector<net::Address> parse_cluster(const std::vector<std::string>& cluster) {
  std::vector<net::Address> addresses;
  for (const std::string& text : cluster) {
    if (addresses.size() == ServerList::max_learned) break;
    try {
      addresses.push_back(net::parse_address("nats://" + text, 4222));
    } catch (const Error&) {
      continue;  // the others may be of use
    }
  }
  return addresses;
}

}  // namespace

ServerList::ServerList(Settings settings, unsigned seed) : settings_(std::move(settings)) {
  for (const net::Address& address : settings_.servers)
    servers_.push_back({address, {settings_.server_name.empty() ? address.host : settings_.server_name}});
  std::shuffle(servers_.begin(), servers_.end(), std::minstd_rand(seed));
}

void ServerList::tried(const net::Address& address, bool answered) {
  const auto found = std::ranges::find(servers_, address, &Server::address);
  if (found == servers_.end()) return;
  Server server = std::move(*found);
  servers_.erase(found);
  server.has_answered = server.has_answered || answered;
  const auto place = is_untested(server) ? servers_.end() : std::ranges::find_if(servers_, is_untested);
  servers_.insert(place, std::move(server));
}

void ServerList::learn(const Server& teller, const std::vector<std::string>& cluster) {
  const std::vector<net::Address> running = parse_cluster(cluster);
  if (running.empty()) return;
  for (const net::Address& address : running) {
    if (std::ranges::count(servers_, address, &Server::address) != 0) continue;
    Server server{address, {}, true};
    const auto allow = [&server](const std::string& name) {
      if (std::ranges::count(server.names, name) == 0) server.names.push_back(name);
    };
    allow(teller.names.front());
    for (const Server& known : servers_) {
      if (!known.learned) allow(known.names.front());
    }
    // A server's greeting comes before TLS, so anyone on the way can add to the list. The system's authorities would
    // vouch for such a stranger under the stranger's own name.
    const auto is_kin = [&address](const net::Address& given) {
      return is_numeric(given.host)
                 ? is_numeric(address.host)
                 : !domain_of(given.host).empty() && domain_of(given.host) == domain_of(address.host);
    };
    if (settings_.server_name.empty() &&
        (!settings_.files.authority.empty() || std::ranges::any_of(settings_.servers, is_kin)))
      allow(address.host);
    servers_.insert(std::ranges::find_if(servers_, is_untested), std::move(server));
  }
  std::size_t absent = 0;
  std::erase_if(servers_, [&](const Server& server) {
    return server.learned && std::ranges::count(running, server.address) == 0 && ++absent > max_absent;
  });
}

}  // namespace lem::broker
