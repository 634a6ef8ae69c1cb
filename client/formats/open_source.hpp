#pragma once

#include "client/formats/base/source.hpp"

namespace lem::formats {

/// Opens CSV, raw .f64 or .f32, a .lem file, a capture of C37.118 or a µPMU's .dat file. "-" is standard input, in any
/// of these forms but the raw ones. Errors name the file.
[[nodiscard]] std::unique_ptr<Source> open_source(const std::string& path, const SourceOptions& options);

}  // namespace lem::formats
