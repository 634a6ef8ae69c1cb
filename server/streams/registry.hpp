#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>

#include "server/base/quota.hpp"
#include "server/streams/stream.hpp"

namespace lem::server {

/// All streams of a daemon, by name. Thread-safe.
class Hub {
 public:
  using Alarm = decltype(StreamServices::alarm);
  /// Learns of each stream once, and before a new one has any rows. Called with the hub locked, from any thread.
  using Observer = std::function<void(const std::shared_ptr<Stream>&)>;

  /// Starts with the streams that `journal` holds.
  Hub(const Config& config, Journal& journal, Alarm alarm);

  /// Gives `source` the stream `name`, which is made if it is new. Throws past the limit, or as Stream::attach does.
  [[nodiscard]] Lease attach(const std::string& name, Source source);

  /// `observer` must stay where it is until `forget`.
  void observe(const Observer& observer);
  void forget(const Observer& observer);

  /// Takes on the rules, tokens and retention of `config`. A stream whose plan does not change is not touched.
  void reconfigure(const Config& config);
  /// To be called now and then. Frees what silent streams hold, and forgets those with nothing left.
  void tidy(Instant now);
  /// Flushes every stream, and takes no more rows.
  void shut_down();
  /// Counts input that belongs to no stream.
  void count_drop(Drop reason, std::uint64_t amount);
  [[nodiscard]] DropCounts drops() const;

  [[nodiscard]] std::vector<std::shared_ptr<Stream>> streams() const;
  /// Null if there is no such stream.
  [[nodiscard]] std::shared_ptr<Stream> find(const std::string& name) const;
  [[nodiscard]] EpochId next_epoch() const { return epochs_.peek(); }
  [[nodiscard]] const Limits& limits() const { return limits_; }
  [[nodiscard]] Quota& subscriptions() { return subscriptions_; }
  [[nodiscard]] const Access& access() const { return access_; }
  [[nodiscard]] Roster<DialStatus>& dials() { return dials_; }
  [[nodiscard]] Roster<SubscriberStatus>& subscribers() { return subscribers_; }
  [[nodiscard]] ReaderId new_reader() { return ReaderId{++readers_}; }
  [[nodiscard]] Instant started() const { return started_; }
  [[nodiscard]] std::optional<Timestamp> certificate_expiry() const;
  [[nodiscard]] Journal& journal() { return journal_; }
  [[nodiscard]] bool keeps_originals() const { return keep_originals_; }

 private:
  [[nodiscard]] std::shared_ptr<Stream> open(const std::string& name);

  Journal& journal_;
  const bool keep_originals_;
  const Limits limits_;
  const Alarm alarm_;
  EpochCounter epochs_;
  Quota subscriptions_;
  Access access_;
  Roster<DialStatus> dials_;
  Roster<SubscriberStatus> subscribers_;
  std::atomic<std::uint64_t> readers_ = 0;
  const Instant started_ = Clock::now();
  mutable std::mutex mutex_;
  std::shared_ptr<const Rules> rules_;
  std::map<std::string, std::shared_ptr<Stream>> streams_;
  std::vector<const Observer*> observers_;
  DropCounts drops_;
  std::optional<Timestamp> certificate_expiry_;
  bool shut_down_ = false;
};

}  // namespace lem::server
