#pragma once

#include <atomic>

#include "client/lib/endpoint.hpp"
#include "common/net/backoff.hpp"
#include "proto/native/daemon_reader.hpp"

namespace lem::client {

/// A native connection that greets, keeps itself alive and comes back when it is lost.
class DaemonConnection {
 public:
  /// `greeting` is asked again for each connection.
  DaemonConnection(ConnectOptions options, std::function<native::Hello()> greeting);

  /// The next message; each connection's first is a Welcome. Nothing at `deadline`, or sooner after any activity.
  /// Throws when the daemon refuses, breaks the protocol, or stays away for too long.
  std::optional<native::Message> next(Instant deadline);

  /// Instead of `next`, for a caller that wants no message yet.
  void keep_alive();

  /// Whether a welcomed connection stands.
  [[nodiscard]] bool ready() const { return stage_ == Stage::ready; }
  /// Sends whole messages. The connection must be ready.
  void send(ByteView messages);
  [[nodiscard]] std::size_t unsent() const { return stream_.unsent(); }
  /// Makes `next` return. Safe from any thread, as the two counts are.
  void wake() { stream_.wake(); }
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }
  [[nodiscard]] std::uint64_t bytes_received() const { return bytes_received_; }

 private:
  enum class Stage { waiting, greeting, ready };

  void connect(Instant now);
  std::optional<native::Message> take_message();
  void send_heartbeat(Instant now);
  void exchange(Instant deadline);
  void lose(const std::string& reason);
  void notify(const std::string& text) const;
  [[nodiscard]] Instant give_up_time() const;

  ConnectOptions options_;
  std::function<native::Hello()> greeting_;
  Endpoint endpoint_;
  net::BlockingStream stream_;
  native::DaemonReader reader_;
  net::Backoff backoff_{std::chrono::milliseconds(50), std::chrono::seconds(5)};
  Stage stage_ = Stage::waiting;
  bool ever_ready_ = false;
  bool gives_receipts_ = false;
  std::uint64_t received_before_ = 0;  ///< on earlier connections
  std::uint64_t last_receipt_ = 0;
  std::chrono::milliseconds heartbeat_ = native::heartbeat_interval;
  Instant down_since_ = Clock::now();
  Instant retry_at_ = down_since_;
  Instant last_sent_;
  Instant last_received_;
  std::atomic<std::uint64_t> bytes_sent_ = 0;
  std::atomic<std::uint64_t> bytes_received_ = 0;
};

}  // namespace lem::client
