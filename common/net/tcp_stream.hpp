#pragma once

#include <system_error>

#include "common/net/address.hpp"
#include "common/net/event_loop.hpp"
#include "lem/rows.hpp"

namespace lem::net {

struct TcpOptions {
  std::size_t read_size = std::size_t{64} << 10U;  ///< the most that one `read` gives
  bool keep_alive = false;
  /// Each `send` is a write of its own, unless the kernel is full. Otherwise all that is sent between two turns of the
  /// loop may be joined, and counts as unsent until then.
  bool write_at_once = false;
};

/// One TCP connection with a write queue. Handlers are called by its loop, never from inside a member.
class TcpStream {
 public:
  virtual ~TcpStream() = default;

  /// Calls `handler` once, with a failure or with bytes that last until the next `read`. The connection must stand, and
  /// no other read may be waiting.
  virtual void read(std::function<void(std::error_code, ByteView)> handler) = 0;
  /// Queues `bytes`, even before the connection stands; the caller must limit `unsent`. A failed write is left for
  /// `read` to report, which first gets the peer's last words.
  virtual void send(ByteView bytes) = 0;
  [[nodiscard]] virtual std::size_t unsent() const = 0;
  /// Tells the peer that nothing more comes, without waiting for the queue.
  virtual void close_output() = 0;
  /// The queue is not sent, and a waiting handler gets a failure.
  virtual void close() = 0;
};

using TcpStreamPtr = std::shared_ptr<TcpStream>;

/// Whether a read failed only because the peer has closed its side.
[[nodiscard]] bool is_end_of_stream(std::error_code code);

/// `address` with a numeric host, IPv4 if it has one. Blocks, and throws std::system_error.
[[nodiscard]] Address to_numeric(EventLoop& loop, Address address);

/// Tries each address of the host, and then calls `done`.
[[nodiscard]] TcpStreamPtr connect_tcp(EventLoop& loop, const Address& address, const TcpOptions& options,
                                       std::function<void(std::error_code)> done);

/// Accepts for as long as `loop` lasts, also after `failed`. Returns the address with its real port. Throws
/// std::system_error.
Address listen_tcp(EventLoop& loop, const Address& address, const TcpOptions& options,
                   std::function<void(TcpStreamPtr, const Address& peer)> accepted,
                   std::function<void(const std::string& reason)> failed);

}  // namespace lem::net
