#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/base/source.hpp"
#include "lem/codec.hpp"

namespace lem::formats {

/// What `lem info` reports of a .lem file, or of a stream's folder.
struct Summary {
  Layout layout;  ///< the last one, where the settings change within the file
  std::vector<ChannelStats> stats;
  std::uint64_t rows = 0;  ///< in the window, as are `earliest` and `latest`
  std::uint64_t file_bytes = 0;
  std::optional<Timestamp> earliest;
  std::optional<Timestamp> latest;
  std::uint64_t file_rows = 0;         ///< all that `file_bytes` hold
  std::optional<std::uint64_t> files;  ///< of a folder: those with rows in the window
  std::uint64_t missing_rows = 0;      ///< of a folder: in gaps that touch the window

  /// `file_rows` at 8 bytes a value and a time and 4 a status word, over the size of the file.
  [[nodiscard]] double ratio() const;
};

/// Decodes the whole file, or each file that may have rows in the window, and so throws for damage anywhere in them.
[[nodiscard]] Summary summarize(const std::string& path, const TimeWindow& window = {}, const Notify& notify = {});

[[nodiscard]] std::string to_table(const Summary& summary);
/// One line. docs/files.md lists the fields.
[[nodiscard]] std::string to_json(const Summary& summary);

}  // namespace lem::formats
