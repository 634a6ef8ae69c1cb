#pragma once

#include "server/net/network.hpp"
#include "server/streams/hub.hpp"

namespace lem::server {

/// Ties the listeners of a configuration to the streams.
class Daemon {
 public:
  /// Opens every listener, or throws.
  explicit Daemon(const Config& config);

  /// Serves until SIGINT or SIGTERM, and then until all that was taken in has gone out.
  void run();

 private:
  void open_ingest(const IngestConfig& ingest);
  void shut_down();
  void stop_when_drained(Instant deadline);

  // Sessions refer to the hub and belong to the network, so they must go first.
  Hub hub_;
  Network network_;
  std::vector<std::shared_ptr<Service>> datagram_services_;
  std::vector<std::shared_ptr<Service>> services_;
  bool stopping_ = false;
};

/// The program `lemd`.
int daemon_main(int argc, char** argv);

}  // namespace lem::server
