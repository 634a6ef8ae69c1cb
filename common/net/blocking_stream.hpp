#pragma once

#include <optional>

#include "common/net/tcp_stream.hpp"
#include "common/net/tls.hpp"

namespace lem::net {

/// An outgoing TCP or TLS connection that can be opened again and again. It works only inside `wait`.
class BlockingStream {
 public:
  /// Drops any connection, and starts on a new one.
  void open(const Address& address);
  /// From here on, all goes through `channel`. What has been sent before is not encrypted.
  void start_tls(TlsChannel channel);
  void close();
  /// Queues `bytes`, even before the connection stands.
  void send(ByteView bytes);
  [[nodiscard]] std::size_t unsent() const;
  /// On the wire, over all its connections.
  [[nodiscard]] std::uint64_t bytes_received() const { return bytes_received_; }

  /// Returns the bytes that arrived, which last until the next call. It returns none at `deadline`, after `wake`, and
  /// when a send completes. Throws `io` once the connection has failed or ended and all its bytes have been returned.
  ByteView wait(Instant deadline);
  /// Lets queued bytes go out, without waiting. What arrives meanwhile is kept for `wait`.
  void flush() { loop_.run_ready(); }
  /// Safe from any thread.
  void wake() {
    loop_.post([] {});
  }

 private:
  struct Attempt;

  void send_tls_output();

  EventLoop loop_;
  std::shared_ptr<Attempt> attempt_;
  std::optional<TlsChannel> channel_;
  Bytes encrypted_;
  Bytes plain_;
  std::uint64_t bytes_received_ = 0;
};

}  // namespace lem::net
