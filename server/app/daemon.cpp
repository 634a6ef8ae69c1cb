#include "server/app/daemon.hpp"

#include <algorithm>
#include <csignal>
#include <thread>
#include <utility>

#include "common/net/descriptors.hpp"
#include "common/text/quantities.hpp"
#include "server/devices/c37118_device.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

/// How long a stop waits for slow subscribers. Docker kills after 10 s.
constexpr auto drain_time = 5s;

std::size_t thread_count(const Config& config) {
  return config.threads != 0 ? config.threads : std::clamp(std::thread::hardware_concurrency() / 2, 1U, 4U);
}

void warn_of_a_small_disk(const JournalStatus& status, bool with_originals) {
  const std::uint64_t room = status.free_bytes + status.bytes[0] + status.bytes[1];
  const std::uint64_t wanted = status.retention[0].max_size + (with_originals ? status.retention[1].max_size : 0);
  if (wanted <= room) return;
  log::warning("the journal may grow to {}, but its disk has room for {}; lower max_size in [journal] and [originals]",
               format_size(wanted), format_size(room));
}

}  // namespace

Daemon::Daemon(const Config& config, Storage& storage, std::function<Config()> load_again)
    : first_config_(config),
      descriptors_at_start_(net::open_descriptors()),
      load_again_(std::move(load_again)),
      storage_(storage),
      nats_(config.nats),
      gateway_(config, storage,
               [this](std::shared_ptr<Stream> stream, Instant instant) {
                 network_.at(instant, [stream = std::move(stream)] { stream->tick(Clock::now()); });
               }),
      directory_(gateway_.intake(), storage, gateway_.journal),
      network_(thread_count(config)),
      listeners_(gateway_, directory_, network_) {
  network_.on_signal([this](int signal) { signal == SIGHUP ? reload() : shut_down(); });
  listeners_.apply(config);
  limit_connections();
  warn(config);
}

void Daemon::limit_connections() {
  const std::size_t wanted = first_config_.limits.max_connections;
  const std::size_t limit = net::descriptor_limit();
  const DescriptorUse use{descriptors_at_start_, thread_count(first_config_), listeners_.port_count(),
                          listeners_.dial_count()};
  const Capacity capacity = plan_capacity(wanted, limit, use);
  network_.set_capacity(capacity);
  if (capacity.data == wanted) return;
  log::warning(
      "the limit of {} open files leaves room for {} connections, not the {} of limits.max_connections; raise it to {} "
      "(LimitNOFILE, or ulimit -n), or lower max_connections",
      limit, capacity.data, wanted, descriptors_for(wanted, use));
}

void Daemon::warn(const Config& config) const {
  for (const std::string& warning : config.warnings) log::warning("{}", warning);
  const auto decided = [](const StreamRule& rule) { return rule.match == "*" && rule.codec_version; };
  if (gateway_.journal.codec_version() == CodecVersion::v1 && std::ranges::none_of(config.rules.streams, decided)) {
    log::warning(
        "data_dir comes from release 1.0.0, so streams stay on codec version 1, which loses oscillations smaller than "
        "the bound; once the fleet's consumers are upgraded, set codec_version = 2 in each [[streams]] rule");
  }
  warn_of_a_small_disk(gateway_.journal.status(), config.journal.keep_originals);
}

void Daemon::reload() {
  if (stopping_) return;
  try {
    const Config config = load_again_();
    listeners_.apply(config);
    limit_connections();
    gateway_.reconfigure(config);
    log::configure(config.log);
    nats_ = config.nats;
    switch_publisher();
    warn(config);
    const Config& first = first_config_;
    if (config.data_dir != first.data_dir || config.threads != first.threads || config.limits != first.limits ||
        config.journal.keep_originals != first.journal.keep_originals) {
      log::warning("data_dir, threads, [limits] and originals.enabled keep their old values until a restart");
    }
    log::info("reloaded the configuration");
  } catch (const Error& error) {
    log::error("the old configuration stays in force: {}", error.what());
  }
}

void Daemon::switch_publisher() {
  if (stopping_) return;
  if (publisher_ && (publisher_->config() != nats_ || publisher_->finishing())) {
    publisher_->finish(0s);
    if (!publisher_->finished()) {
      network_.at(Clock::now() + 50ms, [this] { switch_publisher(); });
      return;
    }
    publisher_.reset();
  }
  try {
    if (nats_ && !publisher_) publisher_.emplace(gateway_.fanout(), storage_, *nats_);
  } catch (const Error& error) {
    log::warning("cannot start the fleet publisher yet: {}", error.what());
    network_.at(Clock::now() + 30s, [this] { switch_publisher(); });
  }
}

void Daemon::tidy() {
  gateway_.tidy(Clock::now());
  directory_.tidy(Clock::now());
  network_.at(Clock::now() + 1min, [this] { tidy(); });
}

void Daemon::run() {
  gateway_.journal.start();
  switch_publisher();
  tidy();
  log::info("lemd {} is ready", version());
  network_.run();
  stop_threads();
  log::info("stopped");
}

void Daemon::stop_threads() {
  gateway_.viewers.history.stop();
  gateway_.journal.stop();
}

void Daemon::shut_down() {
  if (std::exchange(stopping_, true)) return;
  log::info("shutting down: flushing every stream");
  listeners_.collect();
  network_.after_all([this] {
    for (const DevicePtr& device : directory_.connected()) device->close();
    gateway_.streams.shut_down();
    listeners_.stop_all();
    if (publisher_) publisher_->finish(drain_time - 1s);
    stop_when_drained(Clock::now() + drain_time);
  });
}

void Daemon::stop_when_drained(Instant deadline) {
  const std::size_t open = network_.connections();
  if ((open != 0 || (publisher_ && !publisher_->finished())) && Clock::now() < deadline) {
    network_.at(Clock::now() + 5ms, [this, deadline] { stop_when_drained(deadline); });
    return;
  }
  if (open != 0) log::warning("{} connections did not take their last data in time", open);
  network_.stop();
}

}  // namespace lem::server
