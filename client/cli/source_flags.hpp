#pragma once

#include "client/cli/command.hpp"
#include "client/io/source.hpp"

namespace lem::cli {

/// Adds `--column` and the flags that say how to read CSV, and sends the source's notices to standard error.
void add_source_flags(Command& command, io::SourceOptions& options);

}  // namespace lem::cli
