#pragma once

#include <optional>

#include "common/net/tcp_stream.hpp"
#include "common/net/tls.hpp"
#include "lem/connect.hpp"

namespace lem::client {

using net::Clock;
using net::Instant;

/// An outgoing TCP or TLS connection that can be opened again and again. It works only inside `wait`.
class BlockingStream {
 public:
  /// `tls` applies to a tls:// address. Its files are read for each connection, so they can be renewed.
  explicit BlockingStream(net::Address address, TlsOptions tls = {});

  /// Drops any connection, and starts on a new one.
  void open();
  void close();
  /// Queues `bytes`, even before the connection stands.
  void send(ByteView bytes);
  [[nodiscard]] std::size_t unsent() const;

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

  net::Address address_;
  TlsOptions tls_;
  net::EventLoop loop_;
  std::shared_ptr<Attempt> attempt_;
  std::optional<net::TlsChannel> channel_;
  Bytes encrypted_;
  Bytes plain_;
};

}  // namespace lem::client
