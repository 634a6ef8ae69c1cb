#pragma once

#include <memory>

#include "tests/support/process.hpp"
#include "tests/support/sockets.hpp"

namespace lem::test {

/// A running `lemd` with a folder and loopback ports of its own, which it keeps over restarts.
class GatewayProcess {
 public:
  /// `settings` is TOML that follows the listeners, so it must begin with a section. `command` starts the daemon.
  explicit GatewayProcess(const std::string& settings = "", std::vector<std::string> command = {"lemd"});
  GatewayProcess(const GatewayProcess&) = delete;
  GatewayProcess& operator=(const GatewayProcess&) = delete;
  /// Fails the test unless a daemon that still runs stops cleanly, which is when sanitizers report.
  ~GatewayProcess();

  /// Rewrites the configuration file.
  void configure(const std::string& settings) const;
  void start();
  /// Returns the exit code.
  int stop(int signal);

  /// Starts `lem sub`, and waits until the daemon has its subscription.
  [[nodiscard]] std::unique_ptr<Process> subscribe(std::vector<std::string> arguments);
  /// What all its daemons have logged, from the first on.
  [[nodiscard]] std::string whole_log() const { return earlier_logs_ + (process_ ? process_->err() : ""); }
  /// The whole response to an HTTP request.
  [[nodiscard]] std::string get(const std::string& path) const;
  [[nodiscard]] Process& process() const { return *process_; }
  [[nodiscard]] std::string data_dir() const { return folder / "data"; }
  [[nodiscard]] std::string config_file() const { return folder / "lemd.toml"; }

  const TempDir folder;
  const std::string tcp = "tcp://127.0.0.1:" + std::to_string(reserve_port());
  const std::string udp = "udp://127.0.0.1:" + std::to_string(port_of(tcp));
  const std::string subscribers = "tcp://127.0.0.1:" + std::to_string(reserve_port());
  const std::string http = "127.0.0.1:" + std::to_string(reserve_port());

 private:
  std::vector<std::string> command_;
  std::string earlier_logs_;
  std::unique_ptr<Process> process_;
};

}  // namespace lem::test
