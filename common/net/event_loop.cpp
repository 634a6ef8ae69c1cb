#include "common/net/event_loop.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

namespace lem::net {
namespace {

namespace asio = boost::asio;

void watch(const std::shared_ptr<asio::signal_set>& signals, std::function<void(int)> handler) {
  signals->async_wait([signals, handler = std::move(handler)](const boost::system::error_code&, int signal) {
    handler(signal);
    watch(signals, handler);
  });
}

}  // namespace

EventLoop::EventLoop() : context_(std::make_unique<asio::io_context>(1)) {
  context_->get_executor().on_work_started();  // or it would stop whenever nothing waits
}

EventLoop::~EventLoop() = default;

void EventLoop::post(std::function<void()> action) {
  asio::post(*context_, std::move(action));
}

void EventLoop::at(Instant instant, std::function<void()> action) {
  auto timer = std::make_unique<asio::steady_timer>(*context_, instant);
  asio::steady_timer& waiting = *timer;
  waiting.async_wait(
      [timer = std::move(timer), action = std::move(action)](const boost::system::error_code&) { action(); });
}

void EventLoop::stop() {
  context_->stop();
}

bool EventLoop::runs_on_this_thread() const {
  return context_->get_executor().running_in_this_thread();
}

void EventLoop::on_signal(std::function<void(int)> handler) {
  watch(std::make_shared<asio::signal_set>(*context_, SIGINT, SIGTERM, SIGHUP), std::move(handler));
}

void EventLoop::run() {
  context_->run();
}

void EventLoop::run_until(Instant deadline) {
  context_->run_until(deadline);
}

void EventLoop::run_one(Instant deadline) {
  context_->run_one_until(deadline);
}

bool EventLoop::run_ready(std::size_t most) {
  std::size_t count = 0;
  while (count < most && context_->poll_one() != 0) ++count;
  return count != 0;
}

}  // namespace lem::net
