#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "server/devices/second_digests.hpp"
#include "server/streams/meter.hpp"
#include "server/streams/plan.hpp"
#include "server/streams/record_encoder.hpp"

namespace lem::server {

/// Who feeds a stream.
struct Source {
  SourceId id = SourceId::unnumbered;
  Schema schema;
  double rate = 0;  ///< rows a second; 0 leaves it to the timestamps
  std::string protocol;
  std::string peer;
  /// Says that more rows may be safe, or that the lease has ended. Called with the stream locked, from any thread.
  std::function<void()> wake;
  /// Only a source of the same identity can replace a connection that still holds the stream.
  std::string identity;
};

/// A stream at one moment.
struct StreamFacts {
  bool has_source = false;
  std::string protocol;
  std::string peer;
  double rate = 0;
  SourceMeter meter;
  Layout layout;                    ///< without channels until a source has come
  std::vector<ChannelStats> stats;  ///< since the layout last changed
  std::array<StoredTotals, all_stores.size()> stored;
  std::vector<std::pair<ReaderId, std::uint64_t>> lags;  ///< rows that each subscriber has yet to be sent
};

class Stream;

struct StreamServices {
  EpochCounter& epochs;
  Journal& journal;
  bool keep_originals;
  /// Must call `tick` on the stream at the given instant, later and without any lock held.
  std::function<void(std::shared_ptr<Stream>, Instant)> alarm;
};

/// A source's sole right to feed a stream, until it is destroyed or the same source connects again. After that, calls
/// that would add to the stream throw.
class Lease {
 public:
  Lease(std::shared_ptr<Stream> stream, std::uint64_t number) : stream_(std::move(stream)), number_(number) {}
  Lease(Lease&&) noexcept = default;
  Lease& operator=(Lease&&) = delete;
  ~Lease();

  /// `first_row` is in the source's numbering, if it has one. Rows that the stream already has are dropped.
  void append(const Rows& rows, Instant arrival, std::uint64_t first_row = 0);
  void report_gap(std::uint64_t lost_rows);
  /// Releases all that waits.
  void flush();
  /// Also ends the epoch: the source will not go on.
  void finish();

  /// The source's first row, at or after `row`, that the stream lacks.
  [[nodiscard]] std::uint64_t first_missing(std::uint64_t row) const;
  /// The source's first row, at or after `row`, that must not be acknowledged yet.
  [[nodiscard]] std::uint64_t first_not_durable(std::uint64_t row) const;
  /// Whether these rows of any source may be acknowledged.
  [[nodiscard]] bool is_durable(SourceId source, native::RowRange rows) const;
  [[nodiscard]] Stream& stream() const { return *stream_; }

 private:
  [[nodiscard]] std::unique_lock<std::mutex> lock() const;

  std::shared_ptr<Stream> stream_;
  std::uint64_t number_;
};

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

/// One source's rows on their way to frames, held to `max_count` and `max_latency`. Thread-safe.
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  /// A silent stream's encoders are freed after this long.
  static constexpr std::chrono::minutes idle_time{10};

  /// Goes on from what the journal holds under `name`.
  [[nodiscard]] static std::shared_ptr<Stream> open(std::string name, std::shared_ptr<const Rules> rules,
                                                    StreamServices services);
  Stream(std::string name, std::shared_ptr<const Rules> rules, StreamServices services);

  [[nodiscard]] const std::string& name() const { return name_; }

  /// Throws if another source is live, or if the rules cannot serve this one.
  [[nodiscard]] Lease attach(Source source);
  /// Begins a new epoch if `rules` change the layout.
  void set_rules(std::shared_ptr<const Rules> rules);
  /// Releases the rows that can wait no longer.
  void tick(Instant now);
  /// Releases everything, and takes no more rows.
  void shut_down();
  /// See SecondDigests::claim.
  bool claim_second(std::chrono::sys_seconds second, std::uint32_t digest);
  void count_drop(Drop reason, std::uint64_t amount);
  [[nodiscard]] StreamCounts counts() const;
  [[nodiscard]] StreamFacts facts() const;
  [[nodiscard]] Duration batching() const { return batching_; }
  [[nodiscard]] Duration max_latency() const;

  /// After the journal has failed and recovered: starts afresh, and has a source that can resend do so.
  void rewind();
  /// Ends the epoch of a stream that has long been silent. True if the stream also has no source and no history, and so
  /// has retired.
  bool tidy(Instant now);

  void follow(Store store, Follower& follower);
  void unfollow(Store store, Follower& follower);
  /// Starts at the next record, or at the first epoch from `since` on if there has been one.
  [[nodiscard]] JoinPoint join(Store store, Follower& follower, std::optional<EpochId> since);
  /// Starts at the first epoch after `cursor` that is whole in memory, or else at the next record.
  [[nodiscard]] JoinPoint join_after(Store store, Follower& follower, Position cursor);
  /// The state before the next record, if an epoch is running.
  [[nodiscard]] std::optional<Checkpoint> checkpoint(Store store) const;
  /// Appends about `budget` bytes of records from `cursor` on, if they are in memory.
  ReadResult read(Store store, Follower& follower, Position cursor, std::size_t budget, std::vector<RecordPtr>& out);
  /// See Journal::read.
  void read_history(Store store, const Bookmark& bookmark, const native::Window& window,
                    std::function<void(HistoryChunk)> done);
  /// Past the last record that the journal has.
  [[nodiscard]] Position stored(Store store) const { return encoders_.at(index_of(store)).index()->written(); }
  /// Whether the journal has a record at or after `cursor`.
  [[nodiscard]] bool in_journal(Store store, Position cursor) const;

 private:
  friend class Lease;

  /// The first rows of a source of unknown rate, which the block size must wait for.
  struct WarmUp {
    Rows rows;
    std::uint64_t first_row = 0;
    Instant arrival = never;
  };

  void append(const Rows& rows, Instant arrival, std::uint64_t first_row);
  void encode(const Rows& rows, Instant arrival, std::uint64_t first_row);
  void end_warm_up();
  void adopt(EncodingPlan plan);
  void release(Instant arrived_by);
  void set_alarm();
  void on_stored();
  [[nodiscard]] Instant oldest_arrival() const;
  [[nodiscard]] RecordEncoder& encoder(Store store) { return encoders_.at(index_of(store)); }

  const std::string name_;
  const StreamServices services_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Rules> rules_;
  Source source_;
  std::uint64_t lease_ = 0;  ///< the number of the lease in force, or 0
  std::uint64_t leases_ = 0;
  bool shut_down_ = false;
  EncodingPlan plan_;
  std::atomic<Duration> batching_{};  ///< the plan's, for reading without the lock
  std::optional<WarmUp> warm_up_;
  std::deque<RecordEncoder> encoders_;  ///< by store; the originals' is absent if they are not kept
  Instant last_active_{};
  bool retired_ = false;
  Instant alarm_ = never;
  SourceMeter meter_;
  SecondDigests digests_;
  bool finished_ = false;  ///< the last source said that it had no more
  Instant source_left_ = Clock::now();
};

}  // namespace lem::server
