#pragma once

#include "client/formats/base/source.hpp"
#include "client/formats/folder/names.hpp"
#include "client/recorder/overlap.hpp"

namespace lem::recorder {

using formats::folder::Path;

/// The most rows that may lie on disk after a bookmark for it to be of use.
inline constexpr std::size_t max_overlap_rows = std::size_t{1} << 16;

/// Where a stream's recording ends, for when no bookmark tells.
struct RecordingEnd {
  std::string reason;  ///< why none does
  /// The last frame with rows. Empty if there is none, or the daemon would now send other bytes.
  Bytes frame;
  std::optional<Timestamp> last_row;         ///< the time of that frame's last row
  std::optional<Timestamp> last_frame_time;  ///< the latest in that frame, leaving out wild ones
  Overlap overlap;                           ///< its last rows
  std::optional<std::uint64_t> next_row;     ///< in the stream's numbering in the other store
};

/// What a stream's folder holds. If it has neither `bookmark` nor `end`, the stream is new.
struct Recovered {
  std::string last_name;                 ///< new files are named after it
  std::vector<std::string> empty_names;  ///< files without a row, to be removed before the next is begun
  Bytes bookmark;
  Overlap overlap;  ///< the rows on disk after the bookmark
  std::optional<RecordingEnd> end;
  Timestamp latest = Timestamp::min();  ///< of the rows up to the bookmark, in its file
};

/// Finishes the newest file after its last intact frame, and finds where the stream must go on. Of a file that had
/// been finished it first keeps a copy. It may be cut off at any point and run again. Only bookmarks of `request` are
/// used.
[[nodiscard]] Recovered recover(const Path& stream_folder, std::uint32_t request, const formats::Notify& notify);

/// Removes the indexes of files that were removed from the old end of a recording. The newest index always stays.
void remove_spent_indexes(const Path& stream_folder);

}  // namespace lem::recorder
