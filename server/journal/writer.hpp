#pragma once

#include <map>
#include <set>

#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// Appends to segment files, and keeps each SegmentIndex true to its files. Used by one thread. After any call has
/// thrown, `abandon` must come next.
class SegmentWriter {
 public:
  explicit SegmentWriter(Storage& storage) : storage_(storage) {}

  /// The stream's next record will begin a new segment, from `checkpoint`.
  void begin(const SegmentIndexPtr& index, Checkpoint checkpoint);
  void append(const SegmentIndexPtr& index, const Record& record, Timestamp arrival);
  /// Seals the stream's segment, since its epoch has ended.
  void end(const SegmentIndexPtr& index);

  /// Writes what has been appended.
  void flush();
  /// Makes what has been written durable: all of it, or only that of `hurried`.
  void sync(bool all, const std::set<SegmentIndexPtr>& hurried);

  /// Falls back to what is known to be durable in every open segment. Touches no file.
  void abandon();
  /// Takes on a segment that was left open.
  void adopt(SegmentIndexPtr index, Segment segment) { unsealed_.emplace_back(std::move(index), std::move(segment)); }
  /// Cuts abandoned and adopted segments back to their extents, and seals them.
  void repair();

 private:
  struct Open {
    std::optional<Checkpoint> next;
    std::optional<Segment> segment;  ///< its extent includes `unwritten`
    Bytes unwritten;
    Extent synced;
  };

  void write(const SegmentIndexPtr& index, Open& open);
  void seal(const SegmentIndexPtr& index, Open& open);
  void append_summary(SegmentIndex& index, Segment& segment);

  Storage& storage_;
  std::map<SegmentIndexPtr, Open> open_;
  std::set<SegmentIndexPtr> unwritten_;
  std::set<SegmentIndexPtr> unsynced_;
  std::vector<std::pair<SegmentIndexPtr, Segment>> unsealed_;
};

}  // namespace lem::server
