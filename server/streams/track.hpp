#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "proto/source_rows.hpp"
#include "server/clock.hpp"
#include "server/streams/tail.hpp"

namespace lem::server {

/// Hands out rising epoch numbers to all streams.
class EpochCounter {
 public:
  explicit EpochCounter(EpochId first) : next_(static_cast<std::uint64_t>(first)) {}

  [[nodiscard]] EpochId take() { return EpochId{next_++}; }
  [[nodiscard]] EpochId peek() const { return EpochId{next_.load()}; }

 private:
  std::atomic<std::uint64_t> next_;
};

/// Encodes a stream's rows into numbered records, each row once. Its Stream's lock guards it.
class Track {
 public:
  explicit Track(EpochCounter& epochs) : epochs_(epochs) {}

  /// Later rows are encoded with `layout`. A change ends the epoch.
  void set_layout(Layout layout);
  /// Encodes those of `rows` that are new, and returns how many they are. `first_row` is in the source's numbering.
  std::size_t append(SourceId source, std::uint64_t first_row, const Rows& rows, Instant arrival);
  void add_gap(std::uint64_t lost_rows);
  /// Releases the rows that arrived at or before `instant`.
  void release(Instant instant);
  /// Releases everything and frees the encoder.
  void end_epoch();

  /// When the oldest unreleased row arrived, or `never`.
  [[nodiscard]] Instant oldest_arrival() const { return arrivals_.empty() ? never : arrivals_.front().instant; }
  /// The state before the next record, if an epoch is running.
  [[nodiscard]] std::optional<Checkpoint> checkpoint() const;
  [[nodiscard]] const Epoch* epoch() const { return epoch_.get(); }
  [[nodiscard]] const proto::SourceRows& taken() const { return taken_; }
  /// The rows that may be acknowledged.
  [[nodiscard]] const proto::SourceRows& safe() const { return safe_; }
  [[nodiscard]] Tail& tail() { return tail_; }

 private:
  struct Arrival {
    std::uint64_t end_row;  ///< in the epoch
    Instant instant;
  };

  void begin_epoch(SourceId source, std::uint64_t first_source_row);
  void push(SourceId source, std::uint64_t first_row, const Rows& rows, Instant arrival);
  void add_record(Frame frame, std::uint64_t lost_rows);
  [[nodiscard]] FrameSink sink();

  EpochCounter& epochs_;
  Layout layout_;
  Tail tail_;
  proto::SourceRows taken_;
  proto::SourceRows safe_;
  std::uint64_t stream_rows_ = 0;  ///< in all epochs

  std::shared_ptr<const Epoch> epoch_;
  std::optional<StreamEncoder> encoder_;
  std::deque<Arrival> arrivals_;
  std::uint64_t sequence_ = 0;
  std::uint64_t rows_taken_ = 0;
  std::uint64_t rows_begun_ = 0;
  std::size_t incomplete_rows_ = 0;
  std::uint64_t early_gap_ = 0;  ///< a loss before the epoch's first row
};

}  // namespace lem::server
