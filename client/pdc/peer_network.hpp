#pragma once

#include "client/pdc/peer_connection.hpp"
#include "common/net/event_loop.hpp"
#include "lem/connect.hpp"

namespace lem::pdc {

using net::Clock;

/// The connections of any number of devices, on the calling thread. It must outlive them.
class PeerNetwork {
 public:
  using Accept = std::function<void(const PeerConnectionPtr&)>;

  /// The address in `options` is not used.
  explicit PeerNetwork(ConnectOptions options) : options_(std::move(options)) {}

  /// Calls `accept` for each TCP connection, or each UDP sender that has none. Returns the address with its real port.
  net::Address listen(const net::Address& address, const Accept& accept);
  /// Over TCP it connects, and reconnects, by itself. Over UDP it only sends.
  [[nodiscard]] PeerConnectionPtr connect(const net::Address& address);
  /// Runs until every outgoing connection stands. Throws after the connect timeout.
  void await_connections();

  /// Handles what is ready, and then whatever comes before `deadline`. Throws when it gives up on a connection.
  void run(Clock::time_point deadline = {});
  /// Likewise, but returns as soon as `done` holds, and says whether it does.
  bool run_until(const std::function<bool()>& done, Clock::time_point deadline = Clock::time_point::max());
  /// Passes a line to the user, unless there have been many just now.
  void remark(const std::string& line);

 private:
  class TcpPeer;
  class UdpPeer;

  net::Address listen_udp(const net::Address& address, const Accept& accept);

  ConnectOptions options_;
  net::EventLoop loop_;
  std::size_t unconnected_ = 0;  ///< outgoing connections that have never stood
  std::string last_failure_;
  int remarks_ = 0;
  Clock::time_point next_burst_;
};

}  // namespace lem::pdc
