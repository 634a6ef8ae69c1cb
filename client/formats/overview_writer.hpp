#pragma once

#include "client/formats/row_writer.hpp"

namespace lem::formats {

/// Writes a line for each interval of `options.every` that has rows, in time order. Throws for rows without times.
[[nodiscard]] std::unique_ptr<RowWriter> make_overview_writer(Output& output, const Schema& schema,
                                                              const RowWriterOptions& options);

}  // namespace lem::formats
