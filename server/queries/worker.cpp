#include "server/queries/worker.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include "server/base/log.hpp"

namespace lem::server::queries {
namespace {

using namespace std::chrono_literals;

/// Digests that nobody has looked at for this long give their memory back.
constexpr Duration digest_life = 6h;
constexpr int lowest_priority = 19;

struct Abandoned {};

}  // namespace

bool Worker::submit(std::weak_ptr<const void> asker, std::function<void(const Desk&)> job) {
  const Lock lock(mutex_);
  std::erase_if(jobs_, [](const Job& waiting) { return waiting.asker.expired(); });
  if (stopped_ || jobs_.size() == max_waiting) return false;
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  jobs_.push_back({std::move(asker), std::move(job)});
  work_.notify_all();
  return true;
}

void Worker::stop() {
  std::jthread ending;
  const Lock lock(mutex_);
  stopped_ = true;
  jobs_.clear();
  ending.swap(thread_);
}

std::optional<Worker::Job> Worker::take(const std::stop_token& stop) {
  const Lock lock(mutex_);
  if (!work_.wait_for(mutex_, stop, 10min, [this]() LEM_REQUIRES(mutex_) { return !jobs_.empty(); }))
    return std::nullopt;
  Job job = std::move(jobs_.front());
  jobs_.pop_front();
  return job;
}

void Worker::run(const std::stop_token& stop) {
  setpriority(PRIO_PROCESS, gettid(), lowest_priority);  // on Linux, of this thread alone
  DigestCache digests;
  while (!stop.stop_requested()) {
    digests.forget(Clock::now() - digest_life);
    const std::optional<Job> job = take(stop);
    if (!job) continue;
    const auto check = [&] {
      if (stop.stop_requested() || job->asker.expired()) throw Abandoned{};
    };
    try {
      job->work({storage_, digests, check});
    } catch (const Abandoned&) {
      log::debug("a query of the history was given up, since nobody waits for it");
    }
  }
}

}  // namespace lem::server::queries
