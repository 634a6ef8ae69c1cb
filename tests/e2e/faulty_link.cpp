#include "tests/e2e/faulty_link.hpp"

#include <poll.h>

#include <array>
#include <system_error>
#include <utility>

namespace lem::test {

using namespace std::chrono_literals;

FaultyLink::FaultyLink(std::vector<std::uint16_t> server_ports)
    : server_ports_(std::move(server_ports)), thread_([this](const std::stop_token& stop) { serve(stop); }) {}

void FaultyLink::arm(const Fault& fault) {
  const Lock lock(mutex_);
  fault_ = fault;
}

bool FaultyLink::is_armed() const {
  const Lock lock(mutex_);
  return fault_.has_value();
}

void FaultyLink::serve(const std::stop_token& stop) {
  std::list<std::jthread> relays;
  while (!stop.stop_requested()) {
    auto client = listener_.accept(20ms);
    if (!client) continue;
    try {
      auto server = LoopbackSocket::connect(server_ports_[relays.size() % server_ports_.size()]);
      relays.emplace_back([this, stop, near = std::move(*client), far = std::move(server)] { relay(stop, near, far); });
    } catch (const std::system_error&) {
      relays.emplace_back();  // the server is down, and the next one has its turn
    }
  }
}

void FaultyLink::relay(const std::stop_token& stop, const LoopbackSocket& client, const LoopbackSocket& server) {
  while (!stop.stop_requested()) {
    std::array<pollfd, 2> both{{{client.descriptor(), POLLIN, 0}, {server.descriptor(), POLLIN, 0}}};
    poll(both.data(), both.size(), 50);
    const auto up = client.receive(0ms);
    if (up && (up->empty() || !pass(stop, true, *up, server))) return;
    const auto down = server.receive(0ms);
    if (down && (down->empty() || !pass(stop, false, *down, client))) return;
  }
}

bool FaultyLink::pass(const std::stop_token& stop, bool upward, std::string_view bytes, const LoopbackSocket& to) {
  std::optional<Fault> due;
  {
    const Lock lock(mutex_);
    if (fault_ && fault_->upward == upward && fault_->after < bytes.size()) due = std::exchange(fault_, std::nullopt);
    if (fault_ && fault_->upward == upward) fault_->after -= bytes.size();
  }
  if (!due) return to.send(bytes);
  if (!to.send(bytes.substr(0, due->after)) || due->stall == 0ms) return false;
  for (auto left = due->stall; left > 0ms && !stop.stop_requested(); left -= 50ms) std::this_thread::sleep_for(50ms);
  return to.send(bytes.substr(due->after));
}

}  // namespace lem::test
