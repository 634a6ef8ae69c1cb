#pragma once

#include "client/formats/base/source.hpp"

namespace lem::formats {

/// What `lem info` reports of a recorder's folder.
struct StreamList {
  struct Stream {
    std::string name;
    std::string folder;  ///< relative to the recorder's
    Extent extent;       ///< of its rows in the window
    std::uint64_t files = 0;
    std::uint64_t file_bytes = 0;
    std::uint64_t missing_rows = 0;  ///< in gaps that touch the window
  };

  std::vector<Stream> streams;
  bool has_damage = false;
};

/// Whether `path` is a recorder's folder, whose .lem files lie in the folders of streams. It may have none yet.
[[nodiscard]] bool holds_streams(const std::string& path);

/// Goes by the indexes where it can, so it does not check every file.
[[nodiscard]] StreamList summarize_streams(const std::string& path, const TimeWindow& window, const Notify& notify);

[[nodiscard]] std::string to_table(const StreamList& list);
/// One line. docs/recording.md lists the fields.
[[nodiscard]] std::string to_json(const StreamList& list);

}  // namespace lem::formats
