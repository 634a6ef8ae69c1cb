#include "common/net/sockets.hpp"

#include <algorithm>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/steady_timer.hpp>

// NOLINTBEGIN(bugprone-unused-return-value): Asio returns the error code that it also stores
namespace lem::net {
namespace {

void prepare(tcp::socket& socket) {
  ErrorCode ignored;
  socket.set_option(tcp::no_delay(true), ignored);
  socket.non_blocking(true, ignored);
}

Task accept_loop(std::shared_ptr<tcp::acceptor> acceptor, AcceptHandlers handlers) {
  asio::steady_timer pause(acceptor->get_executor());
  while (acceptor->is_open()) {
    if (!handlers.ready()) {
      pause.expires_after(std::chrono::milliseconds(1));
      co_await pause.async_wait(with_code);
      continue;
    }
    EventLoop& loop = handlers.next_loop();
    tcp::socket socket(loop.context());
    tcp::endpoint peer;
    const auto [code] = co_await acceptor->async_accept(socket, peer, with_code);
    if (!acceptor->is_open()) break;
    if (!code) {
      prepare(socket);
      handlers.accepted(loop, std::move(socket), peer);
      continue;
    }
    handlers.failed(code.message());
    pause.expires_after(std::chrono::milliseconds(100));  // out of descriptors, most likely: retrying at once spins
    co_await pause.async_wait(with_code);
  }
}

}  // namespace

void spawn(const asio::any_io_executor& executor, Task task) {
  asio::co_spawn(executor, std::move(task), [](const std::exception_ptr& error) {
    if (error) std::rethrow_exception(error);
  });
}

asio::ip::address resolve(EventLoop& loop, const std::string& host) {
  ErrorCode code;
  if (auto numeric = asio::ip::make_address(host, code); !code) return numeric;
  const auto found = tcp::resolver(loop.context()).resolve(host, "", code);
  if (code) throw std::system_error(code);
  const auto v4 = std::ranges::find_if(found, [](const auto& entry) { return entry.endpoint().address().is_v4(); });
  return (v4 != found.end() ? v4 : found.begin())->endpoint().address();
}

asio::awaitable<std::tuple<ErrorCode, Endpoints>> resolve_all(tcp::resolver& resolver, Address address) {
  ErrorCode not_numeric;
  const tcp::endpoint numeric(asio::ip::make_address(address.host, not_numeric), address.port);
  if (!not_numeric) co_return std::tuple(ErrorCode(), Endpoints(1, numeric));
  const auto [code, found] = co_await resolver.async_resolve(address.host, std::to_string(address.port), with_code);
  co_return std::tuple(code, Endpoints(found.begin(), found.end()));
}

asio::awaitable<std::tuple<ErrorCode, tcp::endpoint>> connect_to_any(tcp::socket& socket, Endpoints endpoints) {
  ErrorCode code = asio::error::not_found;
  tcp::endpoint tried;
  for (const tcp::endpoint& endpoint : endpoints) {
    socket.close(code);
    tried = endpoint;
    std::tie(code) = co_await socket.async_connect(endpoint, with_code);
    if (!code || !socket.is_open()) break;
  }
  if (!code && !socket.is_open()) code = asio::error::operation_aborted;
  if (!code) prepare(socket);
  co_return std::tuple(code, tried);
}

std::shared_ptr<tcp::acceptor> open_listener(EventLoop& loop, const Address& address) try {
  // This opens, sets SO_REUSEADDR, binds and listens.
  return std::make_shared<tcp::acceptor>(loop.context(), tcp::endpoint(resolve(loop, address.host), address.port));
} catch (const boost::system::system_error& error) {
  throw std::system_error(error.code());
}

void start_accepting(const std::shared_ptr<tcp::acceptor>& acceptor, AcceptHandlers handlers) {
  spawn(acceptor->get_executor(), accept_loop(acceptor, std::move(handlers)));
}

udp::socket open_udp(EventLoop& loop, const udp::endpoint& endpoint, const UdpOptions& options) try {
  udp::socket socket(loop.context(), endpoint.protocol());
  if (const int size = options.kernel_buffer; size != 0) {
    socket.set_option(udp::socket::receive_buffer_size(size));
    // With the right to do so, this passes net.core.rmem_max. Without it, the size above stands.
    setsockopt(socket.native_handle(), SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size);
  }
  if (options.reuse_address) socket.set_option(udp::socket::reuse_address(true));
  if (options.broadcast) socket.set_option(udp::socket::broadcast(true));
  if (options.role == UdpRole::listen) socket.bind(endpoint);
  if (options.role == UdpRole::connect) socket.connect(endpoint);
  return socket;
} catch (const boost::system::system_error& error) {
  throw std::system_error(error.code());
}

}  // namespace lem::net
// NOLINTEND(bugprone-unused-return-value)
