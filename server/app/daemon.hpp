#pragma once

#include "server/app/listeners.hpp"
#include "server/fleet/publisher_thread.hpp"

namespace lem::server {

/// Ties the listeners of a configuration to the streams.
class Daemon {
 public:
  /// Opens every listener, or throws. SIGHUP calls `load_again`.
  Daemon(const Config& config, Storage& storage, std::function<Config()> load_again);
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;
  ~Daemon() { stop_threads(); }

  /// Serves until SIGINT or SIGTERM, and then until all that was taken in has gone out.
  void run();

 private:
  /// They wake connections, so they must end before the network does.
  void stop_threads();
  void tidy();
  void reload();
  /// Lets in as many connections as the limit on open files allows, beside the listeners and dials of the moment.
  void limit_connections();
  void warn(const Config& config) const;
  /// Ends a fleet publisher that `nats_` no longer describes, without waiting for it, and starts the one that it does.
  void switch_publisher();
  void shut_down();
  void stop_when_drained(Instant deadline);

  const Config first_config_;
  const std::size_t descriptors_at_start_;
  std::function<Config()> load_again_;
  Storage& storage_;
  std::optional<NatsConfig> nats_;
  // Sessions refer to the gateway and belong to the network, so they must go first.
  Gateway gateway_;
  DeviceDirectory directory_;
  Network network_;
  Listeners listeners_;
  std::optional<FleetPublisherThread> publisher_;
  bool stopping_ = false;
};

using StorageOpener = std::function<std::unique_ptr<Storage>(const std::filesystem::path&)>;

/// The program `lemd`.
int daemon_main(int argc, char** argv, const StorageOpener& open = open_storage);

}  // namespace lem::server
