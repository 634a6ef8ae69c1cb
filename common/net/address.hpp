#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace lem::net {

enum class Scheme { tcp, udp, tls, nats };

struct Address {
  Scheme scheme = Scheme::tcp;
  std::string host;  ///< a name or a numeric address, without brackets
  std::uint16_t port = 0;

  bool operator==(const Address&) const = default;
};

/// Reads `SCHEME://HOST:PORT`, with an IPv6 host in brackets. The scheme may be left out for TCP, and the port too if
/// `default_port` is not 0. `http` and `https` stand for `tcp` and `tls`.
[[nodiscard]] Address parse_address(std::string_view text, std::uint16_t default_port = 0);

[[nodiscard]] std::string_view to_string(Scheme scheme);
[[nodiscard]] std::string to_string(const Address& address);
/// `HOST:PORT`.
[[nodiscard]] std::string host_and_port(const Address& address);

}  // namespace lem::net
