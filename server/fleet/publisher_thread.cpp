#include "server/fleet/publisher_thread.hpp"

#include <utility>

#include "common/net/backoff.hpp"

namespace lem::server {

using namespace std::chrono_literals;

FleetPublisherThread::FleetPublisherThread(const Fanout& fanout, Storage& storage, const NatsConfig& config)
    : config_(config),
      publisher_(fanout, storage, config, broker::connector(config.broker, [this] { return is_over(); }),
                 [this] { wake(); }),
      thread_([this] { run(); }) {}

void FleetPublisherThread::wake() {
  const Lock lock(mutex_);
  if (!std::exchange(woken_, true)) changed_.notify_all();
}

void FleetPublisherThread::finish(Duration limit) {
  deadline_ = Clock::now() + limit;
  wake();
}

void FleetPublisherThread::await_work() {
  std::this_thread::sleep_for(10ms);  // a thousand streams would otherwise wake it a thousand times a second
  const Lock lock(mutex_);
  changed_.wait_for(mutex_, 100ms, [this]() LEM_REQUIRES(mutex_) { return woken_; });
  woken_ = false;
}

void FleetPublisherThread::run() {
  // Never under a second, by which time the journal has what was last published and can give it again.
  net::Backoff backoff(2s, 30s);
  Instant retry_at{};
  while (!is_over()) {
    const bool last = finishing();
    try {
      if (Clock::now() < retry_at && !last) {
        publisher_.idle(Clock::now());
      } else if (publisher_.step(Clock::now(), last)) {
        backoff.reset();
        continue;
      } else if (publisher_.drained()) {
        backoff.reset();
        if (last) break;
      }
    } catch (const std::exception& error) {
      if (last || is_over()) break;
      log::warning("the fleet publisher: {}; frames wait in the journal", error.what());
      retry_at = Clock::now() + backoff.next();
    }
    await_work();
  }
  publisher_.save_cursors();
  finished_ = true;
}

}  // namespace lem::server
