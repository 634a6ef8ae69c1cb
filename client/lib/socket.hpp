#pragma once

#include <chrono>
#include <memory>

#include "common/net/address.hpp"
#include "lem/connect.hpp"
#include "lem/rows.hpp"

namespace lem::client {

using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;

/// An outgoing stream connection that can be opened again and again. It works only inside `wait`.
class Socket {
 public:
  /// `tls` applies to a tls:// address. Its files are read for each connection, so they can be renewed.
  explicit Socket(net::Address address, TlsOptions tls = {});
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket();

  /// Drops any connection, and starts on a new one.
  void open();
  void close();
  /// Queues `bytes`, even before the connection stands.
  void send(ByteView bytes);
  [[nodiscard]] std::size_t unsent() const;

  /// Returns the bytes that arrived, which last until the next call. It returns none at `deadline`, after `wake`, and
  /// when a send completes. Throws `io` once the connection has failed or ended and all its bytes have been returned.
  ByteView wait(Instant deadline);
  /// Safe from any thread.
  void wake();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A UDP socket that sends to one address.
class DatagramSocket {
 public:
  explicit DatagramSocket(const net::Address& address);
  DatagramSocket(const DatagramSocket&) = delete;
  DatagramSocket& operator=(const DatagramSocket&) = delete;
  ~DatagramSocket();

  /// False if the network has reported that an earlier datagram, or this one, was not delivered.
  bool send(ByteView datagram);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lem::client
