#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

namespace lem {

/// For a "tls://" address. The server's certificate is always verified. Files are PEM.
struct TlsOptions {
  std::string ca_file;           ///< the authorities to trust; if empty, the system's
  std::string certificate_file;  ///< ours, for a listener that wants one
  std::string key_file;
  std::string server_name;  ///< what the certificate must be for; if empty, the address's host
};

/// How a publisher or a subscriber reaches its daemon.
struct ConnectOptions {
  /// Such as "tcp://127.0.0.1:7119" or "tls://gateway:7119". A publisher also takes "udp://".
  std::string address;
  /// How long the first connection may take, retries included.
  std::chrono::milliseconds connect_timeout{3000};
  /// A lost connection is made again, for ever unless this is set.
  std::optional<std::chrono::milliseconds> give_up_after;
  /// Receives one-line remarks, such as that the connection was lost. A publisher calls it from a thread of its own.
  std::function<void(const std::string&)> notify;
  /// For a daemon that has tokens.
  std::string token;
  TlsOptions tls;
  /// Asked at least ten times a second while a call waits, on the caller's thread and under no lock. If it says yes,
  /// Subscriber::next gives nothing, and any other call throws `io`. Later calls may go on from there.
  std::function<bool()> should_stop;
};

}  // namespace lem
