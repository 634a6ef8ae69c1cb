#pragma once

#include "client/cli/command.hpp"
#include "client/formats/base/source.hpp"

namespace lem::cli {

/// Adds `--column` and the flags for reading CSV and captures, and sends the source's notices to standard error.
void add_source_flags(Command& command, formats::SourceOptions& options);

/// Adds `--from` and `--until`.
void add_window_flags(Command& command, formats::TimeWindow& window);

}  // namespace lem::cli
