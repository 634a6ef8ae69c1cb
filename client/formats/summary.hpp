#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lem/codec.hpp"

namespace lem::formats {

/// What `lem info` reports of a .lem file.
struct Summary {
  Layout layout;  ///< the last one, where the settings change within the file
  std::vector<ChannelStats> stats;
  std::uint64_t rows = 0;
  std::uint64_t file_bytes = 0;
  std::optional<Timestamp> earliest;
  std::optional<Timestamp> latest;

  /// The rows at 8 bytes a value and a time and 4 a status word, over the size of the file.
  [[nodiscard]] double ratio() const;
};

/// Decodes the whole file, and so throws for damage anywhere in it.
[[nodiscard]] Summary summarize(const std::string& path);

[[nodiscard]] std::string to_table(const Summary& summary);
/// One line. docs/files.md lists the fields.
[[nodiscard]] std::string to_json(const Summary& summary);

}  // namespace lem::formats
