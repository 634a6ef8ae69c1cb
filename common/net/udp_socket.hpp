#pragma once

#include <system_error>

#include "common/net/address.hpp"
#include "common/net/event_loop.hpp"
#include "lem/rows.hpp"

namespace lem::net {

/// What a UDP socket does with its address.
enum class UdpRole {
  send,     ///< only takes its family, IPv4 or IPv6
  connect,  ///< sends there, and a `send` fails if the network has refused an earlier datagram
  listen,   ///< binds it
};

struct UdpOptions {
  UdpRole role = UdpRole::send;
  bool broadcast = false;
  bool reuse_address = false;
  int kernel_buffer = 0;  ///< bytes for datagrams that wait to be read; 0 leaves the system's size
};

class UdpSocket {
 public:
  /// Takes an IPv4 address of the host if it has one. Throws std::system_error.
  [[nodiscard]] static std::shared_ptr<UdpSocket> open(EventLoop& loop, const Address& address,
                                                       const UdpOptions& options);
  virtual ~UdpSocket() = default;

  /// Numeric, and for a listener with its real port.
  [[nodiscard]] virtual Address address() const = 0;
  // Both block while the kernel is full, and do not need the loop to run.
  /// For the role `connect`.
  virtual std::error_code send(ByteView datagram) = 0;
  /// The host of `peer` must be numeric.
  virtual std::error_code send_to(const Address& peer, ByteView datagram) = 0;
  /// Calls `handler` with the first 2 KiB of each datagram, for as long as the loop lasts.
  virtual void receive(std::function<void(const Address& sender, ByteView)> handler) = 0;
};

}  // namespace lem::net
