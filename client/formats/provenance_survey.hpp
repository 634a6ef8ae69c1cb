#pragma once

#include <string>

#include "lem/rows.hpp"

namespace lem::formats {

/// Makes `schema`, which is that of the first rows of `path`, true of all its rows: a channel that is lossy anywhere
/// counts as decoded, and a device's configuration that changes is left out. Only a .lem file or a stream's folder
/// changes anything.
[[nodiscard]] Schema survey_provenance(Schema schema, const std::string& path);

}  // namespace lem::formats
