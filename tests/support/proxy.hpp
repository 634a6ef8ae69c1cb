#pragma once

#include <atomic>
#include <thread>

#include "tests/support/sockets.hpp"

namespace lem::test {

/// Relays one loopback connection at a time to another loopback port, and counts the bytes.
class Proxy {
 public:
  enum class Manner {
    faithful,
    hostile,  ///< splits, stalls and cuts what the server sends, from a fixed seed
  };

  Proxy(std::uint16_t server_port, Manner manner);

  [[nodiscard]] std::uint16_t port() const { return listener_.port(); }
  [[nodiscard]] std::size_t cuts() const { return cuts_; }
  [[nodiscard]] std::size_t bytes_to_server() const { return bytes_to_server_; }
  [[nodiscard]] std::size_t bytes_to_client() const { return bytes_to_client_; }

 private:
  void serve(const std::stop_token& stop);
  bool pass_to_client(const LoopbackSocket& client, std::string_view bytes);

  std::uint16_t server_port_;
  Manner manner_;
  LoopbackSocket listener_ = LoopbackSocket::listen();
  std::uint64_t random_ = 1;
  std::atomic<std::size_t> cuts_ = 0;
  std::atomic<std::size_t> bytes_to_server_ = 0;
  std::atomic<std::size_t> bytes_to_client_ = 0;
  std::jthread thread_;
};

}  // namespace lem::test
