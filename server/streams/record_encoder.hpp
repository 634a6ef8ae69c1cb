#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "server/journal/journal.hpp"
#include "server/streams/recent_records.hpp"

namespace lem::server {

inline ChannelStats& operator+=(ChannelStats& total, const ChannelStats& more) {
  total = {total.values + more.values, total.hits + more.hits, total.misses + more.misses,
           total.payload_bytes + more.payload_bytes, total.partial_bytes + more.partial_bytes};
  return total;
}

/// Hands out rising epoch numbers to all streams.
class EpochCounter {
 public:
  explicit EpochCounter(EpochId first) : next_(static_cast<std::uint64_t>(first)) {}

  [[nodiscard]] EpochId take() { return EpochId{next_++}; }
  [[nodiscard]] EpochId peek() const { return EpochId{next_.load()}; }

 private:
  std::atomic<std::uint64_t> next_;
};

/// Encodes a stream's rows into numbered records for one store, each row once. Its Stream's lock guards it.
class RecordEncoder {
 public:
  /// A segment ends after this long, so that retention by age and damage both touch little.
  static constexpr std::chrono::hours segment_time{1};

  /// Goes on from what `index` holds.
  RecordEncoder(EpochCounter& epochs, Journal& journal, SegmentIndexPtr index);

  /// Later rows are encoded with `layout`. A change ends the epoch.
  void set_layout(Layout layout);
  /// Encodes those of `rows` that are new, and returns how many they are. `first_row` is in the source's numbering.
  std::size_t append(SourceId source, std::uint64_t first_row, const Rows& rows, Instant arrival);
  /// Notes a loss between the rows so far, which must have been released, and the next ones.
  void add_gap(std::uint64_t lost_rows);
  /// Releases the rows that arrived at or before `instant`.
  void release(Instant instant);
  /// Releases everything and frees the encoder.
  void end_epoch();
  /// After the journal has failed and recovered: forgets the rows that it did not keep, so that they can be resent.
  void rewind();
  /// Lets go of the records that the journal has by now.
  void trim();

  /// When the oldest unreleased row arrived, or `never`.
  [[nodiscard]] Instant oldest_arrival() const { return arrivals_.empty() ? never : arrivals_.front().instant; }
  /// The state before the next record, if an epoch is running.
  [[nodiscard]] std::optional<Checkpoint> checkpoint() const;
  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// For each channel, since the layout last changed.
  [[nodiscard]] std::vector<ChannelStats> stats() const;
  [[nodiscard]] const native::SourceRows& taken() const { return taken_; }
  /// The latest time up to which rows are complete, as of the last frame.
  [[nodiscard]] std::optional<Timestamp> reached() const { return reached_; }
  /// Rows that have been released, in all epochs.
  [[nodiscard]] std::uint64_t released_rows() const { return stream_rows_ - (rows_taken_ - rows_begun_); }
  /// Rows that wait for their block or their frame.
  [[nodiscard]] std::uint64_t held_rows() const { return rows_taken_ - rows_begun_ + incomplete_rows_; }
  [[nodiscard]] const SegmentIndexPtr& index() const { return index_; }
  [[nodiscard]] RecentRecords& recent() { return recent_; }
  [[nodiscard]] const RecentRecords& recent() const { return recent_; }

 private:
  struct Arrival {
    std::uint64_t end_row;  ///< in the epoch
    Instant instant;
  };

  void begin_epoch(SourceId source, std::uint64_t first_source_row);
  void begin_segment();
  void push(SourceId source, std::uint64_t first_row, const Rows& rows, Instant arrival);
  void add_record(Frame frame, std::uint64_t lost_rows);
  [[nodiscard]] FrameSink sink();

  EpochCounter& epochs_;
  Journal& journal_;
  SegmentIndexPtr index_;
  Journal::Generation generation_;
  Layout layout_;
  std::vector<ChannelStats> earlier_stats_;
  RecentRecords recent_;
  native::SourceRows taken_;
  std::uint64_t stream_rows_ = 0;  ///< in all epochs
  std::optional<Timestamp> reached_;
  Instant last_arrival_;
  Position unstored_until_;

  std::shared_ptr<const Epoch> epoch_;
  std::optional<StreamEncoder> encoder_;
  std::deque<Arrival> arrivals_;
  std::uint64_t sequence_ = 0;
  std::uint64_t rows_taken_ = 0;
  std::uint64_t rows_begun_ = 0;
  std::size_t incomplete_rows_ = 0;
  std::uint64_t early_gap_ = 0;  ///< a loss before the epoch's first row

  Instant segment_began_;
  std::uint64_t segment_bytes_ = 0;
  std::uint64_t snapshot_bytes_ = 0;
};

}  // namespace lem::server
