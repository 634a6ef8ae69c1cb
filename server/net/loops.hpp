#pragma once

#include <deque>
#include <optional>
#include <system_error>

#include "common/net/event_loop.hpp"
#include "server/net/network.hpp"

namespace lem::server {

struct Network::Loops {
  explicit Loops(std::size_t threads) : all(threads) {}

  net::EventLoop& main() { return all.front(); }
  /// The loop for a new connection. Main thread only.
  net::EventLoop& next() { return all[turn++ % all.size()]; }

  ConnectionTable connections;
  std::deque<net::EventLoop> all;
  /// Its listeners hold the sessions of the others, so it is the first to go.
  std::optional<net::EventLoop> udp_reader{std::in_place};
  std::size_t turn = 0;
};

[[noreturn]] void cannot_listen(const net::Address& address, std::error_code code);

}  // namespace lem::server
