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
  /// Hears of rows that were appended, and are not kept after all.
  using DropHandler = std::function<void(const SegmentIndex&, std::uint64_t rows)>;

  SegmentWriter(Storage& storage, DropHandler on_drop) : storage_(storage), on_drop_(std::move(on_drop)) {}

  /// The stream's next record will begin a new segment, from `checkpoint`.
  void begin(const SegmentIndexPtr& index, Checkpoint checkpoint);
  void append(const SegmentIndexPtr& index, const Record& record, Timestamp arrival);
  /// Seals the stream's segment, since its epoch has ended.
  void end(const SegmentIndexPtr& index);

  /// Writes what has been appended.
  void flush();
  /// Makes durable what has been written for the streams whose sync `is_due`.
  void sync(const std::function<bool(const SegmentIndexPtr&)>& is_due);

  /// Falls back, in every open segment, to what is durable or can still be made so. Touches no file.
  void abandon();
  /// Takes on a segment that was left open.
  void adopt(SegmentIndexPtr index, const Segment& segment) {
    unsealed_.push_back({std::move(index), segment, segment.extent});
  }
  /// Cuts abandoned and adopted segments back to their extents, and seals them.
  void repair();

 private:
  struct Open {
    std::optional<Checkpoint> next;
    std::optional<Segment> segment;  ///< its extent includes `unwritten`
    Bytes unwritten;
    Extent flushed;  ///< as of the last `flush` that wrote to every stream and store
    Extent synced;
  };
  struct Unsealed {
    SegmentIndexPtr index;
    Segment segment;
    Extent synced;
  };

  void write(const SegmentIndexPtr& index, Open& open);
  void seal(const SegmentIndexPtr& index, Open& open);
  void append_summary(SegmentIndex& index, Segment& segment);
  void sync_files(std::span<const std::string> paths);
  void cut_back(SegmentIndex& index, Segment& segment, const Extent& extent);

  Storage& storage_;
  DropHandler on_drop_;
  bool sync_failed_ = false;  ///< since the last `abandon`
  std::map<SegmentIndexPtr, Open> open_;
  std::set<SegmentIndexPtr> unwritten_;
  std::set<SegmentIndexPtr> unsynced_;
  std::vector<Unsealed> unsealed_;
};

}  // namespace lem::server
