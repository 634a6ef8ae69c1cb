#pragma once

#include <functional>
#include <memory>

#include "common/net/allow_list.hpp"
#include "server/net/connection_table.hpp"

namespace lem::server {

/// Whom a listener lets in, and to what.
struct AcceptPolicy {
  net::AllowList allow;
  std::function<void()> on_refusal;
  SessionFactory sessions;  ///< for TCP
  Pool pool = Pool::data;
};

/// A listener and its connections. Used on the main thread.
class Service {
 public:
  virtual ~Service() = default;

  /// With the port that was bound, where 0 was asked for.
  [[nodiscard]] virtual net::Address address() const = 0;
  /// Later peers meet `policy`. Present connections that it does not allow are shut down, or all unless `keep`.
  virtual void update(const AcceptPolicy& /*policy*/, bool /*keep*/) {}
  /// Runs `action` on each session of a UDP port, soon and on that session's thread.
  virtual void each_session(const std::function<void(DatagramSession&)>& /*action*/) {}
  /// Takes in what has arrived but is still in sockets. It may go on after the call; see `Network::after_all`.
  virtual void collect() {}
  /// Closes the listener, and shuts its sessions down.
  virtual void stop() = 0;
};

/// The daemon's event loops, one a thread, over which connections and the senders of datagrams are spread. One more
/// thread only reads UDP sockets.
class Network {
 public:
  /// The main thread is the one that calls `run`, and counts among `threads`.
  explicit Network(std::size_t threads);
  Network(const Network&) = delete;
  Network& operator=(const Network&) = delete;
  ~Network();

  // Both throw if the address cannot be bound. A multicast group is joined on `interface`, or on the default one.
  [[nodiscard]] std::shared_ptr<Service> listen(const net::Address& address, AcceptPolicy policy);
  [[nodiscard]] std::shared_ptr<Service> listen(const net::Address& address, const std::string& interface,
                                                AcceptPolicy policy, const DatagramProtocol& protocol);
  /// Keeps a session with a device going, over TCP or UDP, and dials again after a growing pause whenever it ends.
  /// `report` hears, on any thread, why each attempt ended, and an empty text when one has become healthy.
  [[nodiscard]] std::shared_ptr<Service> dial(const net::Address& address, SessionFactory factory,
                                              std::function<void(std::string)> report);

  /// Runs `action` at `instant`, on the calling thread if that is one of the loops and otherwise on the main one.
  void at(Instant instant, std::function<void()> action);
  /// Runs `action` on the main thread, once every loop has done what it had been given.
  void after_all(const std::function<void()>& action);
  /// Calls `handler` on the main thread for each SIGINT, SIGTERM and SIGHUP.
  void on_signal(std::function<void(int)> handler);

  /// Limits the accepted connections. Main thread only.
  void set_capacity(const Capacity& capacity);
  [[nodiscard]] std::size_t connections() const;
  /// Returns after `stop`. Rethrows what escaped from any loop.
  void run();
  void stop();

  struct Loops;

 private:
  std::unique_ptr<Loops> loops_;
};

}  // namespace lem::server
