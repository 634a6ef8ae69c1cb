#pragma once

#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// Where a subscriber stands in a stream.
struct Bookmark {
  Position cursor;
  bool has_state = false;            ///< its decoder is ready for the record at `cursor`
  std::optional<std::uint64_t> row;  ///< the stream's next row, where that is known
  Timestamp time = Timestamp::min();
  SourceId source{};
  std::uint64_t source_row = 0;
  std::uint32_t layout_checksum = 0;  ///< of its decoder, where it has just come back and said so
  std::uint64_t incomplete_rows = 0;  ///< of the rows before `row`, those that it cannot decode yet

  void pass(const Record& record);
};

/// The next part of a stream's history.
struct HistoryChunk {
  std::uint64_t lost_rows = 0;           ///< that came before it and were asked for, but are not in the journal
  std::optional<Checkpoint> checkpoint;  ///< where the decoder must start afresh
  std::vector<RecordPtr> records;        ///< consecutive
  Bookmark bookmark;                     ///< after all that
  bool exhausted = false;                ///< the journal has nothing after `bookmark`
};

/// Reads at most one segment from `bookmark` on, and leaves out what lies outside `window`. Damage that it meets is
/// logged, and noted in `index`.
[[nodiscard]] HistoryChunk read_history(Storage& storage, const SegmentIndex& index, Bookmark bookmark,
                                        const native::Window& window);

}  // namespace lem::server
