#include "server/fleet/publisher_thread.hpp"

#include <utility>

#include "common/net/backoff.hpp"

namespace lem::server {

using namespace std::chrono_literals;

FleetPublisherThread::FleetPublisherThread(const Fanout& fanout, Storage& storage, const NatsConfig& config)
    : config_(config),
      settings_(config.broker),
      publisher_(
          fanout, storage, config, [this] { return broker::connect(settings_); }, [this] { wake(); }),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void FleetPublisherThread::wake() {
  const Lock lock(mutex_);
  if (!std::exchange(woken_, true)) changed_.notify_all();
}

void FleetPublisherThread::finish(Duration limit) {
  deadline_ = Clock::now() + limit;
  const Lock lock(mutex_);
  woken_ = true;
  changed_.notify_all();
}

void FleetPublisherThread::run(const std::stop_token& stop) {
  // Never under a second, by which time the journal has what was last published and can give it again.
  net::Backoff backoff(2s, 30s);
  const auto give_up = [&] { return stop.stop_requested() || Clock::now() >= deadline_.load(); };
  while (!give_up()) {
    const bool last = finishing();
    try {
      const bool published = publisher_.step(Clock::now(), last, give_up);
      backoff.reset();
      if (published) continue;
      if (last && publisher_.drained()) break;
      std::this_thread::sleep_for(10ms);  // a thousand streams would otherwise wake it a thousand times a second
      const Lock lock(mutex_);
      changed_.wait_for(mutex_, stop, 100ms, [this]() LEM_REQUIRES(mutex_) { return woken_; });
      woken_ = false;
    } catch (const std::exception& error) {
      if (last) break;
      log::warning("the fleet publisher: {}; frames wait in the journal", error.what());
      const Lock lock(mutex_);
      changed_.wait_for(mutex_, stop, backoff.next(), [this] { return finishing(); });
    }
  }
  publisher_.save_cursors();
  finished_ = true;
}

}  // namespace lem::server
