#pragma once

#include <optional>
#include <string>

#include "core/base/bytes.hpp"
#include "proto/native/source_rows.hpp"
#include "server/base/record.hpp"

// The bytes of a journal's files. docs/journal.md has the layout.
namespace lem::server {

/// Where a segment lies in its stream.
struct SegmentHead {
  std::string stream;
  Position start;
  std::uint64_t epoch_first_row = 0;
  SourceId source{};
  std::uint64_t first_source_row = 0;
  std::uint64_t rows_before = 0;      ///< in the epoch
  std::uint64_t incomplete_rows = 0;  ///< of those, the ones that this segment completes
  bool timed = true;
};

/// How far a segment reaches. Rows are counted in the epoch.
struct Extent {
  std::uint64_t bytes = 0;
  std::uint64_t end_sequence = 0;
  std::uint64_t end_row = 0;
  std::uint64_t readable_row = 0;  ///< rows below it can be decoded
  Timestamp earliest = Timestamp::max();
  Timestamp latest = Timestamp::min();
  Timestamp last_time{};  ///< the latest in the last frame
  Timestamp arrival{};    ///< of the last record, by the gateway's clock

  void add(const Record& record, Timestamp arrived);
};

struct Segment {
  std::string path;
  SegmentHead head;
  Extent extent;
  bool sealed = false;              ///< it will get no more records
  std::uint64_t missing_bytes = 0;  ///< of `extent.bytes`, those that its file is known to have lost

  [[nodiscard]] std::uint64_t file_bytes() const { return extent.bytes - missing_bytes; }
  [[nodiscard]] Position end() const { return {head.start.epoch, extent.end_sequence}; }
  /// The rows that it makes decodable, in the source's numbering.
  [[nodiscard]] native::RowRange source_rows() const {
    return {head.first_source_row + head.rows_before - head.incomplete_rows,
            head.first_source_row + extent.readable_row};
  }
};

/// The version of the format that this release writes and reads.
inline constexpr std::uint8_t segment_format = 1;
/// No segment that a daemon writes is larger.
inline constexpr std::uint64_t largest_segment = max_snapshot_bytes * 6 + max_frame_bytes;
/// Enough of a file's start for `parse_head`, and of its end for `parse_summary`.
inline constexpr std::size_t head_bytes = 512;
inline constexpr std::size_t summary_bytes = 62;

[[nodiscard]] std::string segment_name(Position start);
[[nodiscard]] SegmentHead make_head(const std::string& stream, const Checkpoint& checkpoint);
/// The extent of a segment without records.
[[nodiscard]] Extent empty_extent(const SegmentHead& head);

/// The bodies of a head and of a summary, which the ledger holds too. `Extent::bytes` is no part of them. Reading
/// throws if they make no sense.
void put_head(Bytes& out, const SegmentHead& head);
void put_extent(Bytes& out, const Extent& extent);
[[nodiscard]] SegmentHead get_head(ByteReader& in);
[[nodiscard]] Extent get_extent(ByteReader& in);

void put_opening(Bytes& out, const SegmentHead& head, const Checkpoint& checkpoint);
void put_record(Bytes& out, const Record& record, Timestamp arrival);
void put_summary(Bytes& out, const Extent& extent);

/// Nothing if the bytes are damaged or too few. Every version of the format keeps this much of the layout.
[[nodiscard]] std::optional<SegmentHead> parse_head(ByteView start);
/// The version that a file with a readable head claims. No checksum covers it.
[[nodiscard]] std::uint8_t format_of(ByteView start);
/// All of the extent but `bytes`.
[[nodiscard]] std::optional<Extent> parse_summary(ByteView end);

/// What can be read of a segment's file.
struct SegmentContent {
  Checkpoint checkpoint;
  std::vector<RecordPtr> records;
  Extent extent;  ///< of `records`; `bytes` is where they end
};

/// Reads up to the summary, the end or the first damage. Any bytes are safe. Nothing if the opening is unreadable.
[[nodiscard]] std::optional<SegmentContent> parse_segment(ByteView file);
/// Whether a sector from byte `from` on holds only zeros, as when the power went after a later one had been written.
[[nodiscard]] bool has_unwritten_sector(ByteView file, std::size_t from);
/// Extends `extent`, whose `bytes` is the place of some damage in `file`, by the intact records after it. They can no
/// longer be decoded, but tell what was lost. False if there are none, as after a torn write.
bool extend_past_damage(ByteView file, Extent& extent);

}  // namespace lem::server
