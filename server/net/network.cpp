#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "core/base/mutex.hpp"
#include "server/net/loops.hpp"

namespace lem::server {

void cannot_listen(const net::Address& address, std::error_code code) {
  throw Error(ErrorKind::io,
              fmt::format("cannot listen on {}: {}{}", to_string(address), code.message(),
                          code == std::errc::address_in_use ? "; stop what uses it, or choose another port" : ""));
}

Network::Network(std::size_t threads) : loops_(std::make_unique<Loops>(threads)) {}

Network::~Network() {
  loops_->udp_reader.reset();
  // The main loop's listeners may hold a socket that was made for another loop, so it goes first.
  while (!loops_->all.empty()) loops_->all.pop_front();
}

void Network::at(Instant instant, std::function<void()> action) {
  const auto here = std::ranges::find_if(loops_->all, &net::EventLoop::runs_on_this_thread);
  (here != loops_->all.end() ? *here : loops_->main()).at(instant, std::move(action));
}

void Network::after_all(const std::function<void()>& action) {
  const auto left = std::make_shared<std::atomic<std::size_t>>(loops_->all.size());
  for (net::EventLoop& loop : loops_->all) {
    loop.post([this, left, action] {
      if (--*left == 0) loops_->main().post(action);
    });
  }
}

void Network::on_signal(std::function<void(int)> handler) {
  loops_->main().on_signal(std::move(handler));
}

void Network::set_capacity(const Capacity& capacity) {
  loops_->connections.set_capacity(capacity);
}

std::size_t Network::connections() const {
  return loops_->connections.size();
}

void Network::run() {
  Mutex mutex;
  std::exception_ptr failure;
  const auto run_one = [&](net::EventLoop& loop) {
    try {
      loop.run();
    } catch (...) {
      const Lock lock(mutex);
      failure = std::current_exception();
      stop();
    }
  };
  {
    std::vector<std::jthread> threads;
    for (std::size_t i = 1; i < loops_->all.size(); ++i) threads.emplace_back(run_one, std::ref(loops_->all[i]));
    threads.emplace_back(run_one, std::ref(*loops_->udp_reader));
    run_one(loops_->main());
  }
  if (failure) std::rethrow_exception(failure);
}

void Network::stop() {
  for (net::EventLoop& loop : loops_->all) loop.stop();
  loops_->udp_reader->stop();
}

}  // namespace lem::server
