#pragma once

#include "common/net/event_loop.hpp"
#include "core/base/mutex.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// Datagrams in the order of their arrival, in one block of memory.
class Parcel {
 public:
  void add(const net::Address& sender, ByteView datagram, Instant arrival);
  void deliver(DatagramSession& session) const;
  /// Keeps the memory, unless it is much.
  void clear();
  [[nodiscard]] std::size_t bytes() const { return bytes_.size() + items_.size() * sizeof(Item); }

 private:
  struct Item {
    net::Address sender;
    std::size_t size = 0;
    Instant arrival;
  };

  std::vector<Item> items_;
  Bytes bytes_;
};

/// One loop's share of a UDP port: a session, and the datagrams that wait for it. Thread-safe.
class DatagramLane : public std::enable_shared_from_this<DatagramLane> {
 public:
  /// `collect` has the port hand over all that waits in its socket.
  DatagramLane(net::EventLoop& loop, std::unique_ptr<DatagramSession> session, std::function<void()> collect)
      : loop_(loop), session_(std::move(session)), collect_(std::move(collect)) {}

  void add(const net::Address& sender, ByteView datagram, Instant arrival);
  /// Has the loop take what has been added.
  void wake();
  /// Further datagrams should stay in the socket.
  [[nodiscard]] bool is_full() const;
  /// Runs `action` on the loop, after the datagrams so far.
  void post(std::function<void(DatagramSession&)> action);
  /// Passes on the datagrams so far, and shuts the session down.
  void stop();

 private:
  void deliver();
  void tick();

  net::EventLoop& loop_;
  mutable Mutex mutex_;
  Parcel waiting_ LEM_GUARDED_BY(mutex_);
  bool is_woken_ LEM_GUARDED_BY(mutex_) = false;

  // The loop's own.
  std::unique_ptr<DatagramSession> session_;  ///< null once it is shut down
  std::function<void()> collect_;
  Parcel taken_;
  Instant alarm_ = never;
  Instant last_tick_{};
};

}  // namespace lem::server
