#pragma once

#include <list>
#include <thread>
#include <vector>

#include "core/base/mutex.hpp"
#include "tests/support/sockets.hpp"

namespace lem::test {

/// Relays loopback connections to some loopback ports in turn, and breaks them as it is told.
class FaultyLink {
 public:
  struct Fault {
    bool upward = false;    ///< which direction's bytes are counted
    std::size_t after = 0;  ///< bytes, from when it is armed
    /// Nothing passes for this long. What the client has sent by then arrives even if it has left. Zero is a cut.
    std::chrono::milliseconds stall{};
  };

  explicit FaultyLink(std::vector<std::uint16_t> server_ports);

  [[nodiscard]] std::uint16_t port() const { return listener_.port(); }
  /// It happens in the present connection, or else in the next one.
  void arm(const Fault& fault);
  [[nodiscard]] bool is_armed() const;

 private:
  void serve(const std::stop_token& stop);
  void relay(const std::stop_token& stop, const LoopbackSocket& client, const LoopbackSocket& server);
  bool pass(const std::stop_token& stop, bool upward, std::string_view bytes, const LoopbackSocket& to);

  std::vector<std::uint16_t> server_ports_;
  LoopbackSocket listener_ = LoopbackSocket::listen();
  mutable Mutex mutex_;
  std::optional<Fault> fault_ LEM_GUARDED_BY(mutex_);
  std::jthread thread_;
};

}  // namespace lem::test
