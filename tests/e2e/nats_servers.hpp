#pragma once

#include <array>

#include "tests/support/process.hpp"
#include "tests/support/sockets.hpp"

namespace lem::test {

/// A nats-server with JetStream on loopback, which keeps its ports and files over restarts.
class NatsServer {
 public:
  /// `settings` are more lines for its file, and `environment` has words such as NAME=VALUE.
  void start(const std::string& settings, const std::vector<std::string>& environment = {});
  /// Does nothing if it runs.
  void start_again();
  void kill() { process_.reset(); }
  void signal(int number) const { process_->signal(number); }

  [[nodiscard]] std::string url() const { return "nats://127.0.0.1:" + std::to_string(port); }
  /// What its monitoring port says of JetStream.
  [[nodiscard]] std::string report() const;
  /// Sends `operations` after a CONNECT with `login`, and returns all that comes until `awaited` or 2 s of silence.
  [[nodiscard]] std::string converse(const std::string& operations, const std::string& awaited,
                                     const std::string& login = "") const;
  /// Calls the JetStream API, and says whether that succeeded.
  [[nodiscard]] bool call(const std::string& api, const std::string& body = "") const;

  const std::uint16_t port = reserve_port();
  const std::uint16_t route_port = reserve_port();

 private:
  const TempDir folder_;
  const std::uint16_t http_port_ = reserve_port();
  std::vector<std::string> command_;
  std::optional<Process> process_;
};

/// A certificate for the name localhost, which signs itself.
struct NatsCertificate {
  NatsCertificate();
  /// For a server's file.
  [[nodiscard]] std::string settings(const std::string& more = "") const;

  const TempDir folder;
  const std::string file = folder / "keys/server.crt";
  const std::string key = folder / "keys/server.key";
};

/// Three NATS servers.
class NatsCluster {
 public:
  /// With `advertise`, each tells its clients of the others.
  explicit NatsCluster(const std::string& settings = "", bool advertise = true);

  /// Starts those that do not run.
  void start();
  void kill_stream_leader();
  void kill_all();

  std::array<NatsServer, 3> nodes;
  std::string url;

 private:
  /// The node that names itself as the leader in the part of its report that begins with `section`.
  NatsServer* leader(const std::string& section);
};

}  // namespace lem::test
