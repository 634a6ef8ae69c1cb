#pragma once

#include "client/formats/base/source.hpp"

namespace lem::formats {

/// Opens CSV, raw .f64 or .f32, a .lem file, C37.118 as a capture or as bare frames, or a µPMU's .dat file. "-" is
/// standard input, in any of these forms but .f64 and .f32. Also opens a folder of `lem record`. Errors name the file.
[[nodiscard]] std::unique_ptr<Source> open_source(const std::string& path, const SourceOptions& options);

[[nodiscard]] bool is_folder(const std::string& path);

/// `notify`, with the name of the input before each remark.
[[nodiscard]] Notify naming_remarks(const std::string& path, const Notify& notify);

}  // namespace lem::formats
