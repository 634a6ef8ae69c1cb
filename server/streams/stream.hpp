#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/base/lock_order.hpp"
#include "server/streams/lease.hpp"
#include "server/streams/meter.hpp"
#include "server/streams/plan.hpp"
#include "server/streams/record_encoder.hpp"
#include "server/streams/stream_clock.hpp"

namespace lem::server {

/// Who feeds a stream.
struct Source {
  SourceId id = SourceId::unnumbered;
  Schema schema;
  double rate = 0;  ///< rows a second; 0 leaves it to the timestamps
  std::string protocol;
  std::string peer;
  /// Says that more rows may be durable, or that the lease has ended. Called with the stream locked, from any thread.
  std::function<void()> wake;
  /// Only a source of the same identity can replace a connection that still holds the stream.
  std::string identity;
  /// Tells the rows that stand for no measurement, if the protocol has such.
  RowTest is_unusable;

  [[nodiscard]] bool awaits_acknowledgements() const { return wake && id != SourceId::unnumbered; }
};

/// How long a healthy source may keep its rows. A µPMU pushes a file every two minutes.
[[nodiscard]] inline Duration usual_delay(std::string_view protocol) {
  return std::chrono::seconds(protocol == "upmu" ? 300 : 5);
}

/// A stream at one moment.
struct StreamFacts {
  bool has_source = false;
  std::string protocol;
  SourceDetails source;
  double rate = 0;
  SourceMeter meter;
  Layout layout;                    ///< without channels until a source has come
  std::vector<ChannelStats> stats;  ///< since the layout last changed
  std::array<StoredTotals, all_stores.size()> stored;
  std::map<ReaderId, std::uint64_t> lags;  ///< released rows that have not reached each subscriber
};

class Stream;

struct StreamServices {
  EpochCounter& epochs;
  Journal& journal;
  bool keep_originals;
  /// Must call `tick` on the stream at the given instant, later and without any lock held.
  std::function<void(std::shared_ptr<Stream>, Instant)> alarm;
};

/// One source's rows on their way to frames, held to `max_count` and `max_latency`. Rows come in through a
/// Lease, and records go out through StreamReaders. Thread-safe.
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
  void count_drop(Drop reason, std::uint64_t amount);
  [[nodiscard]] StreamFacts facts() const;
  /// Null for a store that is not kept.
  [[nodiscard]] SegmentIndexPtr index(Store store) const;
  [[nodiscard]] Duration batching() const { return batching_; }
  [[nodiscard]] Duration max_latency() const;

  /// After the journal has failed and recovered: starts afresh, and has a source that can resend do so.
  void rewind();
  /// Ends the epoch of a stream that has long been silent. True if the stream also has no source and no history, and so
  /// has retired.
  bool tidy(Instant now);

 private:
  friend class Lease;
  friend class StreamReader;

  /// The first rows of a source of unknown rate, which the block size must wait for.
  struct WarmUp {
    Rows rows;
    std::uint64_t first_row = 0;
    ArrivalSpan arrival{never, Instant{}};
  };

  /// Throws unless that lease is still in force.
  void check_lease(std::uint64_t number) const LEM_REQUIRES(mutex_);
  void append(const Rows& rows, ArrivalSpan arrival, std::uint64_t first_row) LEM_REQUIRES(mutex_);
  void encode(const Rows& rows, ArrivalSpan arrival, std::uint64_t first_row) LEM_REQUIRES(mutex_);
  void end_warm_up() LEM_REQUIRES(mutex_);
  void adopt(EncodingPlan plan) LEM_REQUIRES(mutex_);
  void release(Instant arrived_by) LEM_REQUIRES(mutex_);
  /// Has the journal sync the released rows at once.
  void hurry() LEM_REQUIRES(mutex_);
  void set_alarm() LEM_REQUIRES(mutex_);
  void on_stored();
  [[nodiscard]] Instant oldest_arrival() const LEM_REQUIRES(mutex_);
  [[nodiscard]] bool dormant() const LEM_REQUIRES(mutex_);
  [[nodiscard]] RecordEncoder& encoder(Store store) LEM_REQUIRES(mutex_) { return encoders_.at(index_of(store)); }

  const std::string name_;
  const StreamServices services_;
  mutable Mutex mutex_{LockOrder::stream};
  std::shared_ptr<const Rules> rules_ LEM_GUARDED_BY(mutex_);
  Source source_ LEM_GUARDED_BY(mutex_);
  SourceDetails details_ LEM_GUARDED_BY(mutex_){.feeds = 0};
  std::uint64_t lease_ LEM_GUARDED_BY(mutex_) = 0;  ///< the number of the lease in force, or 0
  std::uint64_t leases_ LEM_GUARDED_BY(mutex_) = 0;
  bool shut_down_ LEM_GUARDED_BY(mutex_) = false;
  EncodingPlan plan_ LEM_GUARDED_BY(mutex_);
  std::vector<std::string> warned_ LEM_GUARDED_BY(mutex_);  ///< by the last plan, and not again for each new source
  std::atomic<Duration> batching_{};                        ///< the plan's, for reading without the lock
  std::optional<WarmUp> warm_up_ LEM_GUARDED_BY(mutex_);
  std::deque<RecordEncoder> encoders_
      LEM_GUARDED_BY(mutex_);  ///< by store; the originals' is absent if they are not kept
  Instant last_active_ LEM_GUARDED_BY(mutex_){};
  bool retired_ LEM_GUARDED_BY(mutex_) = false;
  Instant alarm_ LEM_GUARDED_BY(mutex_) = never;
  SourceMeter meter_ LEM_GUARDED_BY(mutex_);
  StreamClock clock_ LEM_GUARDED_BY(mutex_);
  Instant next_restart_ LEM_GUARDED_BY(mutex_){};  ///< the earliest at which a reader may begin a new epoch
  bool finished_ LEM_GUARDED_BY(mutex_) = false;   ///< the last source said that it had no more
  bool awaited_ LEM_GUARDED_BY(mutex_) = false;    ///< the source waits for its acknowledgement, and sends nothing
  Instant source_left_ LEM_GUARDED_BY(mutex_) = Clock::now();
};

}  // namespace lem::server
