#pragma once

#include <boost/asio/steady_timer.hpp>
#include <optional>

#include "common/net/sockets.hpp"
#include "server/net/loops.hpp"

namespace lem::server {

namespace asio = boost::asio;
using net::ErrorCode;
using net::Task;
using net::with_code;

struct Ending {
  std::string reason;
  bool was_healthy = false;
};

/// Drives one Session over one socket, on that socket's loop.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(asio::ip::tcp::socket socket, net::Address peer);

  /// Gives it its place, before `start` and from any thread.
  void hold(std::unique_ptr<ConnectionTable::Place> place) { place_ = std::move(place); }
  /// Among the refusals, the session only explains that the daemon is full.
  void start(const SessionFactory& factory);
  void shut_down();
  /// Passes on what a session that batches has left in the socket.
  void collect();
  /// Ends the connection at once. The peer may try again.
  void dismiss(const std::string& reason);
  /// Frees the descriptor at once. The peer gets as much of the reason as its socket takes.
  void displace();
  [[nodiscard]] bool healthy() const { return session_ && session_->healthy(); }
  /// `action` is called once, when the session is given up.
  void on_end(std::function<void(Ending)> action) { on_end_ = std::move(action); }

 private:
  // Each task keeps the connection alive through its argument.
  Task read(std::shared_ptr<Connection> self);
  Task write(std::shared_ptr<Connection> self);
  Task watch(std::shared_ptr<Connection> self);

  /// Keeps the kernel from announcing each arrival, or lets it again.
  void mute(bool muted);
  [[nodiscard]] std::function<void()> make_waker();
  [[nodiscard]] std::size_t unconfirmed();
  /// Runs a call of the session, and turns its exception into the end of the connection.
  template <class Call>
  void guarded(Call call);
  /// Gives the session up. The socket stays a moment longer, so that the last words arrive before a reset could.
  void end(const std::string& reason = "the connection closed");
  void close();

  std::unique_ptr<ConnectionTable::Place> place_;  ///< until the socket is closed
  asio::ip::tcp::socket socket_;
  net::Address peer_;
  asio::steady_timer write_timer_;
  asio::steady_timer watch_timer_;
  std::unique_ptr<Session> session_;
  std::function<void(Ending)> on_end_;
  ByteView unwritten_;  ///< what the socket has not yet taken of the last output
  Bytes last_words_;
  bool muted_ = false;
  bool woken_ = false;
  bool input_ended_ = false;
  bool output_ended_ = false;
};

}  // namespace lem::server
