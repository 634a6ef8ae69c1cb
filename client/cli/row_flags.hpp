#pragma once

#include "client/cli/command.hpp"
#include "client/formats/row_writer.hpp"

namespace lem::cli {

/// How `lem decode` and `lem sub` write rows.
struct RowFlags {
  std::optional<formats::RowFormat> format;
  std::optional<std::chrono::nanoseconds> every;

  /// For an output of this name. Tells the user if the name promises another format than it gets.
  [[nodiscard]] formats::RowWriterOptions for_output(const std::string& path) const;
};

void add_every_flag(Command& command, RowFlags& flags);

}  // namespace lem::cli
