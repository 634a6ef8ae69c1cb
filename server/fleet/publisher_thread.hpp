#pragma once

#include <condition_variable>
#include <thread>

#include "core/base/mutex.hpp"
#include "server/fleet/publisher.hpp"

namespace lem::server {

/// Runs a FleetPublisher on a thread of its own, and keeps trying whatever happens to the broker.
class FleetPublisherThread {
 public:
  FleetPublisherThread(const Fanout& fanout, Storage& storage, const NatsConfig& config);
  FleetPublisherThread(const FleetPublisherThread&) = delete;
  FleetPublisherThread& operator=(const FleetPublisherThread&) = delete;
  ~FleetPublisherThread() { finish(Duration::zero()); }

  /// Publishes what is left for at most `limit`, and then ends. The rest follows from the journal at the next start.
  void finish(Duration limit);
  [[nodiscard]] bool finishing() const { return deadline_.load() != never; }
  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] const NatsConfig& config() const { return config_; }

 private:
  void run();
  [[nodiscard]] bool is_over() const { return Clock::now() >= deadline_.load(); }
  void await_work();
  void wake();

  const NatsConfig config_;
  Mutex mutex_;
  std::condition_variable_any changed_;
  bool woken_ LEM_GUARDED_BY(mutex_) = false;
  std::atomic<Instant> deadline_ = never;
  std::atomic<bool> finished_ = false;
  FleetPublisher publisher_;
  std::jthread thread_;
};

}  // namespace lem::server
