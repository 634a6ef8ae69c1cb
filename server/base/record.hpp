#pragma once

#include <memory>

#include "lem/codec.hpp"
#include "proto/native/messages.hpp"
#include "server/base/clock.hpp"

namespace lem::server {

using native::EpochId;
using native::Position;
using native::SourceId;

/// One life of a stream's encoders: one layout, and consecutive rows of one source. It begins with empty dictionaries.
struct Epoch {
  EpochId id{};
  Layout layout;
  std::uint64_t first_row = 0;  ///< in the stream's own count
  SourceId source{};
  std::uint64_t first_source_row = 0;
};

/// A frame, or a note of rows lost on their way in. Immutable, and shared by all who send or store it.
struct Record {
  std::shared_ptr<const Epoch> epoch;
  std::uint64_t sequence = 0;
  std::uint64_t rows_before = 0;  ///< rows begun earlier in the epoch
  std::uint64_t lost_rows = 0;    ///< not zero for a gap, whose frame has no bytes
  Frame frame;
  Instant arrival{};  ///< of the oldest row that waited for it; not kept in the journal

  [[nodiscard]] Position position() const { return {epoch->id, sequence}; }
  [[nodiscard]] bool is_gap() const { return lost_rows != 0; }
  /// Rows of the epoch that can be decoded once this record has been.
  [[nodiscard]] std::uint64_t complete_rows() const { return rows_before + frame.rows - frame.incomplete_rows; }
  [[nodiscard]] std::size_t memory() const { return sizeof(Record) + frame.bytes.size(); }
};

using RecordPtr = std::shared_ptr<const Record>;

/// All that a decoder needs to start just before a record.
struct Checkpoint {
  std::shared_ptr<const Epoch> epoch;
  std::uint64_t sequence = 0;
  std::uint64_t rows_before = 0;
  std::uint64_t incomplete_rows = 0;  ///< of those, the ones that later frames complete
  Bytes snapshot;                     ///< empty at the start of an epoch

  [[nodiscard]] Position position() const { return {epoch->id, sequence}; }
};

}  // namespace lem::server
