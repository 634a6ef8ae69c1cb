#pragma once

#include <functional>
#include <memory>

#include "common/net/address.hpp"
#include "lem/rows.hpp"

namespace lem::pdc {

/// A TCP connection, or the way to one UDP peer.
class PeerConnection {
 public:
  /// They are called only while the PeerNetwork runs, and never from inside a member of a connection.
  struct Events {
    std::function<void()> opened = [] {};  ///< each time that an outgoing TCP connection stands
    std::function<void(ByteView)> received = [](ByteView) {};
    std::function<void()> closed = [] {};
  };

  virtual ~PeerConnection() = default;

  /// One write or one datagram. What the kernel does not take is queued, and the caller must limit that. Ignored unless
  /// the connection is open.
  virtual void send(ByteView bytes) = 0;
  [[nodiscard]] virtual std::size_t unsent() const = 0;
  [[nodiscard]] virtual bool is_open() const = 0;
  /// Discards the queue, and `closed` follows. An outgoing TCP connection is then made again.
  virtual void drop() = 0;
  /// Tells the peer that nothing more comes. The connection closes for good once the peer has closed too.
  virtual void end() = 0;

  net::Address peer;
  Events events;
};

using PeerConnectionPtr = std::shared_ptr<PeerConnection>;

}  // namespace lem::pdc
