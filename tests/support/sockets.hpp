#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace lem::test {

enum class Transport { tcp, udp };

/// A plain blocking socket that can only use 127.0.0.1, for playing a peer byte by byte.
class LoopbackSocket {
 public:
  static LoopbackSocket connect(std::uint16_t port, Transport transport = Transport::tcp);
  /// Port 0 takes a free one.
  static LoopbackSocket listen(std::uint16_t port = 0, Transport transport = Transport::tcp);

  LoopbackSocket(LoopbackSocket&& other) noexcept;
  LoopbackSocket& operator=(LoopbackSocket&& other) noexcept;
  ~LoopbackSocket();

  [[nodiscard]] std::optional<LoopbackSocket> accept(std::chrono::milliseconds limit) const;
  /// False if the peer has gone.
  bool send(std::string_view bytes) const;  // NOLINT(modernize-use-nodiscard)
  /// Waits until there is something to take, for at most `limit`, and takes nothing.
  [[nodiscard]] bool readable(std::chrono::milliseconds limit) const;
  /// Some bytes; an empty string at the end of the input; nothing after `limit`.
  [[nodiscard]] std::optional<std::string> receive(std::chrono::milliseconds limit) const;
  /// Everything until the peer closes. Throws if it does not.
  [[nodiscard]] std::string receive_all() const;
  void close_output() const;
  [[nodiscard]] std::uint16_t port() const;
  [[nodiscard]] int descriptor() const { return descriptor_; }

 private:
  explicit LoopbackSocket(int descriptor) : descriptor_(descriptor) {}

  int descriptor_;
};

/// A port that is free for TCP and UDP, below those that the kernel hands out, and not given to any other test that
/// runs now. A daemon can thus leave it and come back to it.
std::uint16_t reserve_port();

/// The port of an address such as "tcp://127.0.0.1:7118".
std::uint16_t port_of(const std::string& address);

}  // namespace lem::test
