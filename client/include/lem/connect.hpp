#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

namespace lem {

/// How a publisher or a subscriber reaches its daemon.
struct ConnectOptions {
  /// Such as "tcp://127.0.0.1:7119". A publisher also takes "udp://".
  std::string address;
  /// How long the first connection may take, retries included.
  std::chrono::milliseconds connect_timeout{3000};
  /// A lost connection is made again, for ever unless this is set.
  std::optional<std::chrono::milliseconds> give_up_after;
  /// Receives one-line remarks, such as that the connection was lost. A publisher calls it from a thread of its own.
  std::function<void(const std::string&)> notify;
};

}  // namespace lem
