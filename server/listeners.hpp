#pragma once

#include <list>

#include "server/devices/directory.hpp"
#include "server/net/network.hpp"

namespace lem::server {

/// Opens the sockets that a configuration names, each with the sessions of its protocol. Used on the main thread.
class Listeners {
 public:
  Listeners(Hub& hub, DeviceDirectory& directory, Network& network)
      : hub_(hub), directory_(directory), network_(network) {}

  /// Throws if an address cannot be bound.
  void open(const Config& config);
  /// Stops the UDP listeners, which passes on all that they hold.
  void stop_datagrams();
  void stop_all();

 private:
  struct Open {
    std::shared_ptr<Service> service;
    bool datagrams = false;
  };

  void open_listener(const IngestConfig& ingest, const std::vector<IngestConfig>& all);
  void dial(const IngestConfig& ingest);
  [[nodiscard]] SessionFactory sessions_for(const IngestConfig& ingest);

  Hub& hub_;
  DeviceDirectory& directory_;
  Network& network_;
  std::list<Open> open_;
};

}  // namespace lem::server
