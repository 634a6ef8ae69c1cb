#include "client/cli/row_flags.hpp"

#include <fmt/core.h>

#include "client/cli/connect_flags.hpp"
#include "common/text/ascii.hpp"

namespace lem::cli {

formats::RowWriterOptions RowFlags::for_output(const std::string& path) const {
  using enum formats::RowFormat;
  const formats::RowFormat chosen = format.value_or(formats::row_format_of(path));
  if (every && chosen != csv && chosen != jsonl) throw UsageError("--every writes csv or jsonl, and no raw values");
  const std::string ending = formats::extension(path);
  if (chosen == csv && is_one_of(ending, {".parquet", ".npy", ".npz", ".xlsx", ".xls", ".ods", ".mat", ".h5", ".hdf5",
                                          ".feather", ".arrow", ".pkl", ".gz", ".zip"})) {
    notice(fmt::format("{} will be CSV, not {}; the Python package lemstream can convert to other formats", quote(path),
                       ending));
  }
  return {.format = chosen, .notify = notice, .every = every};
}

void add_every_flag(Command& command, RowFlags& flags) {
  const auto set = [&flags](const std::string& text) {
    flags.every = parse_seconds_or_duration(text);
    if (flags.every->count() == 0) throw UsageError("an interval must be longer than 0");
  };
  command.parsed_option("--every", "DURATION", set,
                        "Give each channel's least, mean and greatest value in intervals of this length, such as 1min");
}

}  // namespace lem::cli
