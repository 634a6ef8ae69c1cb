#pragma once

#include <map>
#include <memory>

#include "server/base/lock_order.hpp"
#include "server/streams/stream.hpp"

namespace lem::server {

/// All streams of a daemon, by name. Thread-safe.
class StreamRegistry {
 public:
  using Alarm = decltype(StreamServices::alarm);
  /// Learns of each stream once, and before a new one has any rows. Called with the registry locked, from any thread.
  using Observer = std::function<void(const std::shared_ptr<Stream>&)>;

  /// Starts with the streams that `journal` holds.
  StreamRegistry(const Config& config, Journal& journal, Alarm alarm);

  /// Gives `source` the stream `name`, which is made if it is new. Throws past the limit, or as Stream::attach does.
  [[nodiscard]] Lease attach(const std::string& name, Source source);

  /// `observer` must stay where it is until `forget`.
  void observe(const Observer& observer);
  void forget(const Observer& observer);

  /// A stream whose plan does not change is not touched.
  void set_rules(const Rules& rules);
  /// To be called now and then. Frees what silent streams hold, and forgets those with nothing left.
  void tidy(Instant now);
  /// Flushes every stream, and takes no more rows.
  void shut_down();

  [[nodiscard]] std::vector<std::shared_ptr<Stream>> all() const;
  /// Null if there is no such stream.
  [[nodiscard]] std::shared_ptr<Stream> find(const std::string& name) const;
  [[nodiscard]] EpochId next_epoch() const { return epochs_.peek(); }
  [[nodiscard]] bool keeps_originals() const { return keep_originals_; }

 private:
  [[nodiscard]] std::shared_ptr<Stream> open(const std::string& name) LEM_REQUIRES(mutex_);

  Journal& journal_;
  const bool keep_originals_;
  const std::size_t max_streams_;
  const Alarm alarm_;
  EpochCounter epochs_;
  mutable Mutex mutex_{LockOrder::stream_registry};
  std::shared_ptr<const Rules> rules_ LEM_GUARDED_BY(mutex_);
  std::map<std::string, std::shared_ptr<Stream>> streams_ LEM_GUARDED_BY(mutex_);
  std::vector<const Observer*> observers_ LEM_GUARDED_BY(mutex_);
  bool shut_down_ LEM_GUARDED_BY(mutex_) = false;
};

}  // namespace lem::server
