#pragma once

#include <deque>
#include <system_error>

#include "common/net/event_loop.hpp"
#include "server/base/quota.hpp"
#include "server/net/network.hpp"

namespace lem::server {

struct Network::Loops {
  Loops(std::size_t threads, std::size_t max_connections) : connections(max_connections), all(threads) {}

  net::EventLoop& main() { return all.front(); }
  /// The loop for a new connection. Main thread only.
  net::EventLoop& next() { return all[turn++ % all.size()]; }

  Quota connections;
  std::deque<net::EventLoop> all;
  std::size_t turn = 0;
};

[[noreturn]] void cannot_listen(const net::Address& address, std::error_code code);

}  // namespace lem::server
