#pragma once

#include <boost/asio/as_tuple.hpp>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/address.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <deque>

#include "server/base/quota.hpp"
#include "server/net/network.hpp"

namespace lem::server {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;
using Task = asio::awaitable<void>;

/// Completes an operation with a tuple that starts with its error code.
inline constexpr auto with_code = asio::as_tuple(asio::use_awaitable);

struct Network::Loops {
  Loops(std::size_t threads, std::size_t max_connections);

  asio::io_context& main() { return contexts.front(); }
  /// The loop for a new connection. Main thread only.
  asio::io_context& next() { return contexts[turn++ % contexts.size()]; }

  Quota connections;
  std::deque<asio::io_context> contexts;
  std::size_t turn = 0;
};

/// Runs `task`. An exception that escapes it is a defect, and ends `Network::run`.
void spawn(const asio::any_io_executor& executor, Task task);

/// The numeric address to bind for `address`. Throws if there is none.
[[nodiscard]] asio::ip::address resolve_local(asio::io_context& context, const net::Address& address);
[[nodiscard]] net::Address to_address(net::Scheme scheme, const asio::ip::address& ip, std::uint16_t port);
[[noreturn]] void cannot_listen(const net::Address& address, const ErrorCode& code);

}  // namespace lem::server
