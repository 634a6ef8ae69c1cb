#include <fmt/core.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <thread>

#include "core/base/mutex.hpp"
#include "server/net/loops.hpp"

namespace lem::server {
namespace {

Task watch_signals(std::unique_ptr<asio::signal_set> signals, std::function<void(int)> handler) {
  while (true) handler(co_await signals->async_wait(asio::use_awaitable));
}

}  // namespace

void spawn(const asio::any_io_executor& executor, Task task) {
  asio::co_spawn(executor, std::move(task), [](const std::exception_ptr& error) {
    if (error) std::rethrow_exception(error);
  });
}

asio::ip::address resolve_local(asio::io_context& context, const net::Address& address) {
  ErrorCode code;
  auto numeric = asio::ip::make_address(address.host, code);
  if (!code) return numeric;
  const auto found = asio::ip::tcp::resolver(context).resolve(address.host, "", code);
  if (code) cannot_listen(address, code);
  for (const auto& entry : found) {
    if (entry.endpoint().address().is_v4()) return entry.endpoint().address();
  }
  return found.begin()->endpoint().address();
}

net::Address to_address(net::Scheme scheme, const asio::ip::address& ip, std::uint16_t port) {
  const bool mapped = ip.is_v6() && ip.to_v6().is_v4_mapped();
  return {scheme, mapped ? make_address_v4(asio::ip::v4_mapped, ip.to_v6()).to_string() : ip.to_string(), port};
}

void cannot_listen(const net::Address& address, const ErrorCode& code) {
  throw Error(ErrorKind::io,
              fmt::format("cannot listen on {}: {}{}", to_string(address), code.message(),
                          code == asio::error::address_in_use ? "; stop what uses it, or choose another port" : ""));
}

Network::Loops::Loops(std::size_t threads, std::size_t max_connections) : connections(max_connections) {
  for (std::size_t i = 0; i < threads; ++i) contexts.emplace_back(1);
}

Network::Network(std::size_t threads, std::size_t max_connections)
    : loops_(std::make_unique<Loops>(threads, max_connections)) {}

Network::~Network() {
  // The main loop's listeners may hold a socket that was made for another loop, so it goes first.
  while (!loops_->contexts.empty()) loops_->contexts.pop_front();
}

void Network::at(Instant instant, std::function<void()> action) {
  asio::io_context* context = &loops_->main();
  for (asio::io_context& candidate : loops_->contexts) {
    if (candidate.get_executor().running_in_this_thread()) context = &candidate;
  }
  auto timer = std::make_unique<asio::steady_timer>(*context, instant);
  asio::steady_timer& waiting = *timer;
  waiting.async_wait([timer = std::move(timer), action = std::move(action)](const ErrorCode&) { action(); });
}

void Network::after_all(const std::function<void()>& action) {
  const auto left = std::make_shared<std::atomic<std::size_t>>(loops_->contexts.size());
  for (asio::io_context& context : loops_->contexts) {
    asio::post(context, [this, left, action] {
      if (--*left == 0) asio::post(loops_->main(), action);
    });
  }
}

void Network::on_signal(std::function<void(int)> handler) {
  spawn(loops_->main().get_executor(),
        watch_signals(std::make_unique<asio::signal_set>(loops_->main(), SIGINT, SIGTERM, SIGHUP), std::move(handler)));
}

std::size_t Network::connections() const {
  return loops_->connections.used();
}

void Network::run() {
  Mutex mutex;
  std::exception_ptr failure;
  const auto run_one = [&](asio::io_context& context) {
    try {
      const auto keep_running = asio::make_work_guard(context);
      context.run();
    } catch (...) {
      const Lock lock(mutex);
      failure = std::current_exception();
      stop();
    }
  };
  {
    std::vector<std::jthread> threads;
    for (std::size_t i = 1; i < loops_->contexts.size(); ++i)
      threads.emplace_back(run_one, std::ref(loops_->contexts[i]));
    run_one(loops_->main());
  }
  if (failure) std::rethrow_exception(failure);
}

void Network::stop() {
  for (asio::io_context& context : loops_->contexts) context.stop();
}

}  // namespace lem::server
