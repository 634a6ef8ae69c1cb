#pragma once

#include "client/cli/command.hpp"
#include "client/io/source.hpp"

namespace lem::cli {

/// Adds `--column` and the flags for reading CSV and captures, and sends the source's notices to standard error.
void add_source_flags(Command& command, io::SourceOptions& options);

}  // namespace lem::cli
