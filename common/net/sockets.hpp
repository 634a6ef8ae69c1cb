#pragma once

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "common/net/udp_socket.hpp"

// How every socket comes to be, in Asio's terms. Asio is slow to compile, so only code that drives a socket itself
// includes this; the rest uses TcpStream and UdpSocket. What throws, throws std::system_error, for the caller to word.
namespace lem::net {

namespace asio = boost::asio;
using asio::ip::tcp;
using asio::ip::udp;
using ErrorCode = boost::system::error_code;
using Task = asio::awaitable<void>;
using Endpoints = std::vector<tcp::endpoint>;

/// Completes an operation with a tuple that starts with its error code.
inline constexpr auto with_code = asio::as_tuple(asio::use_awaitable);

/// Runs `task`. An exception that escapes it comes out of the loop.
void spawn(const asio::any_io_executor& executor, Task task);

/// How to write the IPv4 peer of an IPv6 socket: as 10.0.0.1, or as ::ffff:10.0.0.1.
enum class Mapped { as_ipv4, as_ipv6 };

template <class Endpoint>
[[nodiscard]] Address to_address(Scheme scheme, const Endpoint& endpoint, Mapped mapped = Mapped::as_ipv4) {
  asio::ip::address ip = endpoint.address();
  if (mapped == Mapped::as_ipv4 && ip.is_v6() && ip.to_v6().is_v4_mapped())
    ip = make_address_v4(asio::ip::v4_mapped, ip.to_v6());
  return {scheme, ip.to_string(), endpoint.port()};
}

/// One address of `host`, IPv4 if it has one, so that both ends pick the same. Blocks, and throws.
[[nodiscard]] asio::ip::address resolve(EventLoop& loop, const std::string& host);
/// Every address, in the system's order. Cancelling `resolver` ends the wait.
asio::awaitable<std::tuple<ErrorCode, Endpoints>> resolve_all(tcp::resolver& resolver, Address address);

// A connected or accepted socket has TCP_NODELAY, and never blocks.

/// Tries each of `endpoints`, and returns the last one tried. Closing `socket` ends the attempt.
asio::awaitable<std::tuple<ErrorCode, tcp::endpoint>> connect_to_any(tcp::socket& socket, Endpoints endpoints);

struct AcceptHandlers {
  std::function<EventLoop&()> next_loop;  ///< on which the next connection is to live
  std::function<void(EventLoop&, tcp::socket, const tcp::endpoint& peer)> accepted;
  std::function<void(const std::string& reason)> failed;  ///< accepting goes on after a pause
  /// While this is false, newcomers wait in the kernel's queue, where they take no descriptor.
  std::function<bool()> ready = [] { return true; };
};

/// Throws.
[[nodiscard]] std::shared_ptr<tcp::acceptor> open_listener(EventLoop& loop, const Address& address);
/// Calls `handlers` on the acceptor's loop until it is closed.
void start_accepting(const std::shared_ptr<tcp::acceptor>& acceptor, AcceptHandlers handlers);

/// Throws.
[[nodiscard]] udp::socket open_udp(EventLoop& loop, const udp::endpoint& endpoint, const UdpOptions& options = {});

}  // namespace lem::net
