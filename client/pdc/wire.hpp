#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "common/net/address.hpp"
#include "lem/connect.hpp"
#include "lem/rows.hpp"

namespace lem::pdc {

using Clock = std::chrono::steady_clock;

/// A TCP connection, or the way to one UDP peer.
class Link {
 public:
  /// They are called only while the wire runs, and never from inside a member of a link.
  struct Events {
    std::function<void()> opened = [] {};  ///< each time that an outgoing TCP connection stands
    std::function<void(ByteView)> received = [](ByteView) {};
    std::function<void()> closed = [] {};
  };

  virtual ~Link() = default;

  /// One write or one datagram. What the kernel does not take is queued, and the caller must limit that. Ignored unless
  /// the link is open.
  virtual void send(ByteView bytes) = 0;
  [[nodiscard]] virtual std::size_t unsent() const = 0;
  [[nodiscard]] virtual bool is_open() const = 0;
  /// Discards the queue, and `closed` follows. An outgoing TCP connection is then made again.
  virtual void drop() = 0;
  /// Tells the peer that nothing more comes. The link closes for good once the peer has closed too.
  virtual void end() = 0;

  net::Address peer;
  Events events;
};

using LinkPtr = std::shared_ptr<Link>;

/// The sockets of any number of devices, on the calling thread. It must outlive its links.
class Wire {
 public:
  /// The address in `options` is not used.
  explicit Wire(ConnectOptions options);
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;
  ~Wire();

  /// Calls `accept` for each connection, or each UDP sender that has no link. Returns the address with its real port.
  net::Address listen(const net::Address& address, std::function<void(const LinkPtr&)> accept);
  /// Over TCP the link connects, and reconnects, by itself. Over UDP it only sends.
  [[nodiscard]] LinkPtr connect(const net::Address& address);
  /// Runs until every outgoing connection stands. Throws after the connect timeout.
  void await_connections();

  /// Handles what is ready, and then whatever comes before `deadline`. Throws when it gives up on a connection.
  void run(Clock::time_point deadline = {});
  /// Likewise, but returns as soon as `done` holds, and says whether it does.
  bool run_until(const std::function<bool()>& done, Clock::time_point deadline = Clock::time_point::max());
  /// Passes a line to the user, unless there have been many just now.
  void remark(const std::string& line);

  struct State;

 private:
  std::unique_ptr<State> state_;
};

}  // namespace lem::pdc
