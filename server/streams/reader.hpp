#pragma once

#include "server/streams/stream.hpp"

namespace lem::server {

/// Where a new subscriber starts.
struct JoinPoint {
  Position cursor;
  std::optional<Checkpoint> checkpoint;  ///< absent if the next record will begin an epoch
  std::uint64_t row = 0;                 ///< the next that the stream will release
};

/// What a subscriber finds at its cursor.
struct ReadResult {
  bool in_memory = false;            ///< otherwise the records are in the journal, if anywhere
  bool caught_up = false;            ///< no record follows those that were read
  bool dormant = false;              ///< no row waits, and the source has finished or been gone for a while
  bool retired = false;              ///< no record ever will
  std::optional<Timestamp> reached;  ///< see RecordEncoder::reached
};

/// One reader's way into one store of a stream. While it lives, the stream keeps the records that it has yet to read in
/// memory, as far as there is room. Used from one thread.
class StreamReader {
 public:
  /// `wake` says that there is more to read. It is called with the stream locked, from any thread.
  StreamReader(std::shared_ptr<Stream> stream, Store store, ReaderId id, std::function<void()> wake);
  StreamReader(const StreamReader&) = delete;
  StreamReader& operator=(const StreamReader&) = delete;
  ~StreamReader();

  [[nodiscard]] const std::string& stream_name() const { return stream_->name(); }

  /// Starts at the next record, or at the first epoch from `since` on if there has been one.
  [[nodiscard]] JoinPoint join(std::optional<EpochId> since);
  /// Starts at the first epoch after `cursor` that is whole in memory, or else at the next record.
  [[nodiscard]] JoinPoint join_after(Position cursor);
  /// The state before the next record, if an epoch is running.
  [[nodiscard]] std::optional<Checkpoint> checkpoint() const;
  /// Appends about `budget` bytes of records from `cursor` on, if they are in memory.
  ReadResult read(Position cursor, std::size_t budget, std::vector<RecordPtr>& out);
  /// Notes the next row that it needs, from which the status works out its lag.
  void report_row(std::uint64_t row) { follower_.row.store(row, std::memory_order_relaxed); }

  /// See Journal::read.
  void read_history(const Bookmark& bookmark, const native::Window& window, std::function<void(HistoryChunk)> done);
  /// Past the last record that the journal has.
  [[nodiscard]] Position stored() const { return index_->written(); }
  /// Whether the journal has a record at or after `cursor`.
  [[nodiscard]] bool in_journal(Position cursor) const { return index_->find(cursor).has_value(); }

 private:
  std::shared_ptr<Stream> stream_;
  Store store_;
  Follower follower_;
  SegmentIndexPtr index_;
};

}  // namespace lem::server
