#pragma once

#include <atomic>
#include <map>

#include "server/base/lock_order.hpp"
#include "server/config/config.hpp"
#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// What one store holds on disk: an index for every stream, found again after a restart, and cut down by retention.
class Catalog {
 public:
  Catalog(Storage& storage, Store store) : storage_(storage), store_(store) {}

  /// Indexes the store's files, and returns the segments that a crash left open, for sealing. Throws `unsupported`
  /// rather than touch the files of a later release.
  [[nodiscard]] std::vector<std::pair<SegmentIndexPtr, Segment>> recover();
  /// Removes the oldest sealed segments until both limits hold.
  void enforce(const Retention& retention, Timestamp now);

  // These are thread-safe.
  /// The index of `stream`, which is made if it is new.
  [[nodiscard]] SegmentIndexPtr index(const std::string& stream);
  [[nodiscard]] std::vector<SegmentIndexPtr> all() const;
  [[nodiscard]] std::size_t size() const;
  /// As of the last `enforce`, with half a disk block for each file.
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  [[nodiscard]] std::size_t unreadable_files() const { return unreadable_count_; }

 private:
  struct Unreadable {
    StoredFile file;
    Timestamp found;
  };

  /// Nothing for a file with no readable record.
  std::optional<Segment> inspect(const StoredFile& file);
  std::optional<Segment> inspect_unsealed(Segment segment, std::uint64_t size);
  void set_aside(const StoredFile& file, std::string_view reason);

  Storage& storage_;
  const Store store_;
  mutable Mutex mutex_{LockOrder::catalog};
  std::map<std::string, SegmentIndexPtr> indexes_ LEM_GUARDED_BY(mutex_);
  std::deque<Unreadable> unreadable_;
  std::atomic<std::size_t> unreadable_count_ = 0;
  std::atomic<std::uint64_t> bytes_ = 0;
};

}  // namespace lem::server
