#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "common/net/address.hpp"
#include "common/net/tls.hpp"

namespace lem::broker {

/// How to reach a broker and log in.
struct Settings {
  std::vector<net::Address> servers;
  std::string store;  ///< the JetStream stream
  bool tls = false;   ///< also where the server does not insist
  net::TlsFiles files;
  std::string server_name;
  std::string user;    ///< makes `secret` a password
  std::string secret;  ///< a token, or the password
  std::string credentials_file;
  /// How long a server may be silent when an answer is due. Every other time limit is a multiple of this.
  std::chrono::milliseconds answer_time{5000};

  [[nodiscard]] bool wants_tls() const { return tls || !files.authority.empty() || !files.certificate.empty(); }
  bool operator==(const Settings&) const = default;
};

/// Adds to `settings` the servers of `urls`: nats://HOST:PORT or nats+tls://HOST:PORT, parted by commas.
void add_servers(Settings& settings, std::string_view urls);

/// Asked ten times a second during any wait, which fails once it says yes. May be null.
using GiveUp = std::function<bool()>;

}  // namespace lem::broker
