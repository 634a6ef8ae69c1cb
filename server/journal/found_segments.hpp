#pragma once

#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

// What a start finds in data_dir, before any of it is indexed.
namespace lem::server {

struct FoundSegment {
  Segment segment;  ///< what it should hold
  /// What can be read of it, where that is known already. It falls short of the segment's extent if rows are lost.
  std::optional<Extent> intact;
  std::optional<std::uint64_t> file_size;  ///< nothing if the file is missing
  bool end_is_known = false;               ///< its summary or the ledger says that it never held more

  [[nodiscard]] bool empty() const { return segment.end() <= segment.head.start; }
  [[nodiscard]] bool damaged() const { return intact && intact->end_sequence < segment.extent.end_sequence; }
};

struct FoundStream {
  Position kept_from;
  std::map<Position, FoundSegment> segments;
};

/// A file of which it is not known what it held.
struct UnreadableFile {
  std::uint64_t size = 0;
  std::string reason;
  bool may_be_whole = false;  ///< it could not be opened, so retention must not take it for rubbish
};

struct FoundStore {
  std::map<std::string, FoundStream> streams;
  std::map<std::string, UnreadableFile> unreadable;  ///< by path
};

using FoundStores = std::array<FoundStore, all_stores.size()>;

}  // namespace lem::server
