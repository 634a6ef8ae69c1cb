#pragma once

#include <list>

#include "server/app/gateway.hpp"
#include "server/devices/directory.hpp"
#include "server/net/network.hpp"

namespace lem::server {

/// Keeps open the sockets that the configuration names, each with the sessions of its protocol. Used on the main
/// thread.
class Listeners {
 public:
  Listeners(Gateway& gateway, DeviceDirectory& directory, Network& network)
      : gateway_(gateway), directory_(directory), network_(network) {}

  /// Opens what is new and closes what has gone. What has not changed keeps its connections. If an address cannot be
  /// bound, it throws and nothing changes.
  void apply(const Config& config);
  /// Takes in all that has arrived, and stops the UDP listeners. See Service::collect.
  void collect();
  void stop_all();
  [[nodiscard]] std::size_t port_count() const { return ports_.size(); }
  [[nodiscard]] std::size_t dial_count() const { return dials_.size(); }

 private:
  enum class Role { ingest, subscribers, http };

  /// One socket to listen on.
  struct Port {
    Role role = Role::ingest;
    net::Address address;
    std::vector<IngestConfig> ingests;  ///< several where C37.118 devices share a UDP port
    ListenerSecurity security;
    std::shared_ptr<Service> service;

    [[nodiscard]] bool datagrams() const { return address.scheme == net::Scheme::udp; }
    /// Whether the socket of this port can serve as that of `other`.
    [[nodiscard]] bool same_socket(const Port& other) const;
    /// Whether connections that were accepted for this port would also be for `other`, allow lists aside.
    [[nodiscard]] bool same_terms(const Port& other) const;
  };

  struct Dial {
    IngestConfig ingest;
    std::shared_ptr<Service> service;
  };

  [[nodiscard]] static std::vector<Port> ports_of(const Config& config);
  void open(Port& port);
  void apply_dials(const Config& config);
  [[nodiscard]] AcceptPolicy policy_of(const Port& port);
  [[nodiscard]] SessionFactory sessions_for(const IngestConfig& ingest);

  Gateway& gateway_;
  DeviceDirectory& directory_;
  Network& network_;
  std::vector<Port> ports_;
  std::list<Dial> dials_;
};

}  // namespace lem::server
