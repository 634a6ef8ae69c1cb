#pragma once

#include "server/config/config.hpp"
#include "server/journal/segment_index.hpp"

// What a store keeps under its limits, and how far back that will reach.
namespace lem::server {

/// A file takes whole blocks of the disk, and so on average this much more than its bytes.
inline constexpr std::uint64_t file_overhead = 2048;

[[nodiscard]] inline std::uint64_t disk_bytes(const StoredTotals& totals) {
  return totals.bytes + totals.segments * file_overhead;
}

/// Takes sealed segments out of `indexes`, oldest first, and returns their paths: all that are past `max_age`, and
/// then, while the store is over `max_size`, those of the stream that is furthest above an equal share.
[[nodiscard]] std::vector<std::string> expire_segments(std::span<const SegmentIndexPtr> indexes,
                                                       const Retention& retention, Timestamp now);

/// The bytes a second that a stream has added to a store in the last few minutes.
class WriteRate {
 public:
  /// Counts from `written` on.
  explicit WriteRate(std::uint64_t written = 0) : written_(written) {}

  /// `written` is a total that only rises.
  void update(std::uint64_t written, Instant now);
  /// 0 for a stream that is idle, and nothing for one that has only just begun.
  [[nodiscard]] std::optional<double> bytes_per_second() const;

 private:
  Instant updated_;
  std::optional<Instant> active_;  ///< when it last grew, unless that was long ago
  std::uint64_t written_;
  double bytes_ = 0;  ///< these two fade with time
  double seconds_ = 0;
};

struct StreamDemand {
  std::uint64_t bytes = 0;  ///< that it has now
  double bytes_per_second = 0;
};

/// How far back the stream with the shortest history will reach, once `streams` have gone on as they do for long
/// enough.
[[nodiscard]] Duration shortest_reach(std::span<const StreamDemand> streams, const Retention& retention);

}  // namespace lem::server
