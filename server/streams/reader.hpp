#pragma once

#include "server/streams/stream.hpp"

namespace lem::server {

/// Where a new subscriber starts.
struct JoinPoint {
  Position cursor;
  std::optional<Checkpoint> checkpoint;  ///< absent if the next record will begin an epoch
  std::optional<std::uint64_t> row;      ///< at the cursor, where that is known
};

/// How far a stream has come in time, and whether more is to be expected.
struct StreamProgress {
  std::optional<Timestamp> time;      ///< see StreamClock::time
  std::optional<Timestamp> furthest;  ///< see StreamClock::furthest
  std::optional<Timestamp> released;  ///< see RecordEncoder::reached
  bool holds_rows = false;            ///< some are not released yet
  bool dormant = false;               ///< no row waits, and the source has finished or been gone for a while
  Instant last_arrival{};
  Duration delay{};   ///< how much later than its stamp a row usually arrives, at most
  double period = 0;  ///< seconds between rows, or 0 if that is not known
};

/// What a subscriber finds at its cursor.
struct ReadResult {
  bool in_memory = false;  ///< otherwise the records are in the journal, if anywhere
  bool caught_up = false;  ///< no record follows those that were read
  bool retired = false;    ///< no record ever will
  StreamProgress progress;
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
  /// Where a reader at `cursor`, whose next row is `row`, can have current rows from. Nothing if fewer than about
  /// `least_bytes` lie between, or too few to be worth a snapshot. A large snapshot would keep a thin link busy for
  /// many seconds, so now and then the stream begins a new epoch instead.
  [[nodiscard]] std::optional<JoinPoint> leap(Position cursor, std::uint64_t row, std::size_t least_bytes, Instant now);
  /// The state before the next record, if an epoch is running.
  [[nodiscard]] std::optional<Checkpoint> checkpoint() const;
  /// Appends about `budget` bytes of records from `cursor` on, if they are in memory.
  ReadResult read(Position cursor, std::size_t budget, std::vector<RecordPtr>& out);
  [[nodiscard]] std::uint64_t released_rows() const;
  [[nodiscard]] Instant last_arrival() const;
  /// Without channels until a source has come.
  [[nodiscard]] Schema schema() const;
  /// Likewise, of the store that it reads.
  [[nodiscard]] Layout layout() const;
  [[nodiscard]] Duration max_latency() const { return stream_->max_latency(); }

  // From these the status works out its lag.
  void report_row(std::uint64_t row) { follower_.row.store(row, std::memory_order_relaxed); }
  void report_end(std::uint64_t row) { follower_.end_row.store(row, std::memory_order_relaxed); }
  void report_on_the_way(std::uint64_t rows) { follower_.rows_on_the_way.store(rows, std::memory_order_relaxed); }

  /// See Journal::read.
  void read_history(const Bookmark& bookmark, const native::Window& window, std::function<void(HistoryChunk)> done);
  /// Past the last record that the journal has.
  [[nodiscard]] Position stored() const { return index_->written(); }
  [[nodiscard]] StoredTotals totals() const { return index_->totals(); }
  /// Whether the journal has a record at or after `cursor`.
  [[nodiscard]] bool in_journal(Position cursor) const { return index_->find(cursor).has_value(); }

 private:
  std::shared_ptr<Stream> stream_;
  Store store_;
  Follower follower_;
  SegmentIndexPtr index_;
};

}  // namespace lem::server
