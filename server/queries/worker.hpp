#pragma once

#include <condition_variable>
#include <deque>
#include <thread>

#include "core/base/mutex.hpp"
#include "server/queries/queries.hpp"

namespace lem::server::queries {

/// Runs queries one at a time, on a thread of low priority that does nothing else, so live streams never wait for them.
/// Thread-safe.
class Worker {
 public:
  static constexpr std::size_t max_waiting = 32;

  explicit Worker(Storage& storage) : storage_(storage) {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() { stop(); }

  /// The job is dropped, even half done, once `asker` has expired. It must let through what its desk's `check` throws,
  /// and throw nothing else. False if too many wait.
  [[nodiscard]] bool submit(std::weak_ptr<const void> asker, std::function<void(const Desk&)> job);
  /// Drops all jobs, and takes no more.
  void stop();

 private:
  struct Job {
    std::weak_ptr<const void> asker;
    std::function<void(const Desk&)> work;
  };

  void run(const std::stop_token& stop);
  [[nodiscard]] std::optional<Job> take(const std::stop_token& stop);

  Storage& storage_;
  Mutex mutex_;
  std::condition_variable_any work_;
  std::deque<Job> jobs_ LEM_GUARDED_BY(mutex_);
  bool stopped_ LEM_GUARDED_BY(mutex_) = false;
  std::jthread thread_ LEM_GUARDED_BY(mutex_);  ///< begins with the first job
};

}  // namespace lem::server::queries
