#pragma once

#include <filesystem>

#include "client/formats/base/source.hpp"

namespace lem::formats::folder {

/// The rows of a stream's folder, or of a recorder's folder with one stream. A damaged file gets a notice, and an error
/// once all other rows have been given out. Other channels are an error, unless the options follow such changes.
[[nodiscard]] std::unique_ptr<Source> open(const std::filesystem::path& path, const SourceOptions& options);

}  // namespace lem::formats::folder
