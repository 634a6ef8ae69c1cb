#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "lem/rows.hpp"

// What the things in a recorder's folder are called. docs/recording.md has the rules.
namespace lem::formats::folder {

using Path = std::filesystem::path;

/// Where the files of `stream` lie, relative to the recorder's folder. It stays inside that, is never hidden, and is
/// another for each stream.
[[nodiscard]] Path stream_path(const std::string& stream);

struct StreamFolder {
  std::string stream;
  Path path;
};

/// The streams that have files or indexes below `folder`, by name.
[[nodiscard]] std::vector<StreamFolder> list_streams(const Path& folder);

/// The names in a stream's folder, without their endings and in the order of recording.
struct Listing {
  std::vector<std::string> files;
  std::vector<std::string> indexes;
  std::vector<std::string> damaged;  ///< copies of files that were cut at their damage
};

[[nodiscard]] Listing list_files(const Path& stream_folder);
[[nodiscard]] Path file_path(const Path& stream_folder, const std::string& name);
[[nodiscard]] Path index_path(const Path& stream_folder, const std::string& name);
[[nodiscard]] Path damaged_path(const Path& stream_folder, const std::string& name);
[[nodiscard]] Path lock_path(const Path& folder);

/// A name such as "20260301T120000Z" that sorts after `previous`, which is empty or came from this function.
[[nodiscard]] std::string next_name(const std::string& previous, Timestamp start);
/// The time in a name from `next_name`, or nothing for any other name.
[[nodiscard]] std::optional<Timestamp> time_in_name(const std::string& name);

}  // namespace lem::formats::folder
