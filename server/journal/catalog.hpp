#pragma once

#include <atomic>
#include <map>

#include "server/base/lock_order.hpp"
#include "server/journal/found_segments.hpp"
#include "server/journal/retention.hpp"

namespace lem::server {

/// What one store holds on disk: an index for every stream, found again after a restart, and cut down by retention. It
/// touches no file itself.
class Catalog {
 public:
  explicit Catalog(Store store) : store_(store) {}

  /// Indexes what a start has found, and reports its losses. Returns the segments that a crash left open, for sealing.
  [[nodiscard]] std::vector<std::pair<SegmentIndexPtr, Segment>> adopt(const FoundStore& found, Timestamp now);
  /// Forgets segments until both limits hold, and returns the paths of the files to remove.
  [[nodiscard]] std::vector<std::string> expire(const Retention& retention, Timestamp now);
  /// To be called about once a second, for `reach`.
  void measure_rates(Instant now);

  // These are thread-safe.
  [[nodiscard]] Store store() const { return store_; }
  /// The index of `stream`, which is made if it is new.
  [[nodiscard]] SegmentIndexPtr index(const std::string& stream);
  [[nodiscard]] std::vector<SegmentIndexPtr> all() const;
  [[nodiscard]] std::size_t size() const;
  /// As of the last `expire`, with half a disk block for each file.
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  /// As of the last `expire`: how far back the stream with the shortest history will reach at the present rates.
  /// Nothing until the first rate is known.
  [[nodiscard]] std::optional<Duration> reach() const;
  /// All that has been found since the start.
  [[nodiscard]] Losses losses() const;

 private:
  struct Unreadable {
    std::string path;
    std::uint64_t disk_bytes = 0;
    Timestamp found;
  };

  void forget_empty_indexes();
  void take_stock(const Retention& retention);

  const Store store_;
  mutable Mutex mutex_{LockOrder::catalog};
  std::map<std::string, SegmentIndexPtr> indexes_ LEM_GUARDED_BY(mutex_);
  Losses unindexed_losses_ LEM_GUARDED_BY(mutex_);
  std::optional<Duration> reach_ LEM_GUARDED_BY(mutex_);
  std::atomic<std::uint64_t> bytes_ = 0;
  std::deque<Unreadable> unreadable_;
  std::map<std::string, WriteRate> rates_;
};

}  // namespace lem::server
