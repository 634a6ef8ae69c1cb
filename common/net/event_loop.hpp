#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>

// Asio's own name, so that its headers stay out of ours.
namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace lem::net {

using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;

/// Calls the handlers of sockets and timers, on the one thread that runs it and only inside a `run` member, out of
/// which their exceptions come. It must outlive its sockets. Handlers that still wait at its end are never called.
class EventLoop {
 public:
  EventLoop();
  EventLoop(const EventLoop&) = delete;
  EventLoop& operator=(const EventLoop&) = delete;
  ~EventLoop();

  // These four are safe from any thread.
  void post(std::function<void()> action);
  void at(Instant instant, std::function<void()> action);
  /// Ends `run`, for good.
  void stop();
  [[nodiscard]] bool runs_on_this_thread() const;

  /// Calls `handler` for each SIGINT, SIGTERM and SIGHUP.
  void on_signal(std::function<void(int)> handler);

  void run();
  void run_until(Instant deadline);
  /// Returns after one handler, or at `deadline`.
  void run_one(Instant deadline);
  /// Calls up to `most` handlers without waiting, and says whether there were any.
  bool run_ready(std::size_t most = SIZE_MAX);

  /// For code that includes sockets.hpp.
  [[nodiscard]] boost::asio::io_context& context() { return *context_; }

 private:
  std::unique_ptr<boost::asio::io_context> context_;
};

}  // namespace lem::net
