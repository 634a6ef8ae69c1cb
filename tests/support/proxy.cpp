#include "tests/support/proxy.hpp"

#include <poll.h>

#include <array>
#include <system_error>

namespace lem::test {

using namespace std::chrono_literals;

Proxy::Proxy(std::uint16_t server_port, Manner manner)
    : server_port_(server_port), manner_(manner), thread_([this](const std::stop_token& stop) { serve(stop); }) {}

void Proxy::serve(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const auto client = listener_.accept(20ms);
    if (!client) continue;
    try {
      const auto server = LoopbackSocket::connect(server_port_);
      while (!stop.stop_requested()) {
        std::array<pollfd, 2> both{{{client->descriptor(), POLLIN, 0}, {server.descriptor(), POLLIN, 0}}};
        poll(both.data(), both.size(), 20);
        const auto up = client->receive(0ms);
        if (up && (up->empty() || !server.send(*up))) break;
        if (up) bytes_to_server_ += up->size();
        const auto down = server.receive(0ms);
        if (down && (down->empty() || !pass_to_client(*client, *down))) break;
      }
    } catch (const std::system_error&) {
      continue;  // the server is down, and the client sees its connection close
    }
  }
}

bool Proxy::pass_to_client(const LoopbackSocket& client, std::string_view bytes) {
  const auto below = [this](std::uint64_t limit) {
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    return (random_ >> 33U) % limit;
  };
  bytes_to_client_ += bytes.size();
  if (manner_ == Manner::faithful) return client.send(bytes);
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, 1 + below(below(2) == 0 ? 4 : 600));
    if (!client.send(piece)) return false;
    bytes.remove_prefix(piece.size());
    if (below(150) == 0) std::this_thread::sleep_for(below(60) * 1ms);
    if (below(80) == 0) {
      ++cuts_;
      return false;
    }
  }
  return true;
}

}  // namespace lem::test
