#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/net/address.hpp"
#include "lem/error.hpp"
#include "server/base/clock.hpp"

// The seam between protocol decisions, which are tested with made-up bytes and times, and the sockets that drive them.
namespace lem::server {

/// How firmly a connection holds its place while the daemon is full, weakest first.
enum class Standing {
  stranger,     ///< has said nothing valid yet
  visitor,      ///< has been served, and loses nothing if it has to connect again
  established,  ///< a device, a publisher or a subscriber
};

/// One connection's protocol. All calls come from one thread. A call that throws ends the connection, with the error
/// as the logged reason.
class Session {
 public:
  virtual ~Session() = default;

  virtual void receive(ByteView bytes, Instant now) = 0;
  /// Until when to leave further input in the socket, which holds the peer back. Asked again at that time.
  virtual Instant pause_input(Instant now) { return now; }
  /// If not zero, input is collected only this often, and comes through `receive_batch`. A device that writes each
  /// frame by itself then costs a few wake-ups a second instead of a hundred.
  [[nodiscard]] virtual Duration batching() const { return {}; }
  virtual void receive_batch(ByteView bytes, ArrivalSpan arrival) { receive(bytes, arrival.earliest); }
  /// The peer has closed its side. Throws if that cut something short.
  virtual void end_of_input() = 0;
  /// Appends what is due to the peer, a bounded amount, and returns when to be polled again at the latest. It is not
  /// called again until those bytes have been sent, which is what bounds a slow peer's memory. Over UDP they are one
  /// datagram.
  virtual Instant poll(Bytes& out, Instant now) = 0;
  /// Throws if the peer had been silent for too long at `now`, and otherwise returns when to check again. Input that
  /// was waiting then has been received.
  virtual Instant check_timeouts(Instant now) = 0;
  /// Appends whatever tells the peer why the connection ends.
  virtual void explain(const Error& error, Bytes& out) = 0;
  /// The daemon is stopping, and every stream has been flushed: send what remains, then be done.
  virtual void shut_down() = 0;
  /// Whether to close once the last output has been sent.
  [[nodiscard]] virtual bool done() const = 0;
  /// Asked after each call that takes input or gives output.
  [[nodiscard]] virtual Standing standing() const = 0;
  /// Whether the connection has done its job for a while, so that dialling again need not back off.
  [[nodiscard]] virtual bool healthy() const { return true; }
};

struct Peer {
  net::Address address;
  /// Asks for a `poll` soon. Safe from any thread, with any lock held, and after the connection has gone.
  std::function<void()> wake;
  /// The bytes from `poll` that the peer's system has not yet confirmed; under TLS, an estimate. Only for the session's
  /// own calls.
  std::function<std::size_t()> unconfirmed = [] { return std::size_t{0}; };
};

using SessionFactory = std::function<std::unique_ptr<Session>(Peer, Instant now)>;

/// A UDP port's protocol, for some of its senders. All calls come from one thread, and none throws for what a peer
/// sent.
class DatagramSession {
 public:
  virtual ~DatagramSession() = default;

  virtual void receive(const net::Address& sender, ByteView datagram, Instant now) = 0;
  /// Does what is due, and returns when to be called again at the latest. Also called after each run of `receive`.
  virtual Instant tick(Instant now) = 0;
  /// Passes on all that is held back. No datagram follows.
  virtual void shut_down() = 0;
};

/// The front of a datagram. All parts with one key go to the same session.
struct DatagramPart {
  std::size_t size = 0;  ///< 0 only for an empty datagram
  std::size_t key = 0;
};

/// How a UDP port is shared among threads, each of which has a session of its own.
struct DatagramProtocol {
  std::function<std::unique_ptr<DatagramSession>()> session;
  DatagramPart (*sort)(const net::Address& sender, ByteView datagram) = nullptr;
};

}  // namespace lem::server
