#include "client/formats/folder/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "client/formats/base/time_text.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "lem/error.hpp"

namespace lem::formats::folder {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr std::string_view file_ending = ".lem";
constexpr std::string_view index_ending = ".idx";
constexpr std::string_view damaged_ending = ".lem.damaged";
/// In these, 0 stands for any digit.
constexpr std::string_view time_form = "00000000T000000Z";
constexpr std::string_view counted_form = "00000000T000000Z_000000";
constexpr unsigned largest_count = 999'999;

constexpr std::size_t max_entry_bytes = 255;
/// Of a name that is too long for one folder. Escaping at most triples it, which leaves room for the mark of a piece.
constexpr std::size_t piece_bytes = 80;
constexpr char piece_mark = '%';
/// A gateway's name and a stream's, each in pieces.
constexpr int max_depth = 8;

std::string escape(std::string_view text) {
  std::string escaped;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool misleads = text[i] == '.' && (i == 0 || text.substr(i) == file_ending);
    if (misleads || text[i] == '%' || text[i] == '/' || text[i] == '\0') {
      escaped += fmt::format("%{:02X}", static_cast<unsigned>(text[i]));
    } else {
      escaped += text[i];
    }
  }
  return escaped;
}

std::string unescape(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char code = 0;
    const bool is_code = text[i] == '%' && i + 3 <= text.size() &&
                         std::from_chars(text.data() + i + 1, text.data() + i + 3, code, 16).ec == std::errc{};
    plain += is_code ? static_cast<char>(code) : text[i];
    if (is_code) i += 2;
  }
  return plain;
}

Path part_path(std::string_view part) {
  Path path;
  while (escape(part).size() > max_entry_bytes) {
    std::size_t size = piece_bytes;
    while (size > piece_bytes - 3 && (static_cast<unsigned char>(part[size]) & 0xC0U) == 0x80) --size;  // within UTF-8
    path /= escape(part.substr(0, size)) + piece_mark;
    part.remove_prefix(size);
  }
  return path / escape(part);
}

template <class Visit>
void for_each_entry(const Path& folder, Visit visit) {
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator(); entry.increment(error))
    visit(*entry);
  if (error) throw Error(ErrorKind::io, fmt::format("cannot list {}: {}", printable(folder.string()), error.message()));
}

void find_streams(const Path& root, const Path& below, const std::string& prefix, int depth,
                  std::vector<StreamFolder>& found) {
  for_each_entry(root / below, [&](const fs::directory_entry& entry) {
    std::string name = entry.path().filename();
    std::error_code ignored;
    if (name.starts_with('.') || !entry.is_directory(ignored)) return;
    const Path relative = below / name;
    // That of a file system, which only root may read.
    if (relative == "lost+found" && fs::directory_iterator(entry.path(), ignored) == fs::directory_iterator()) return;
    if (name.ends_with(piece_mark)) {
      name.pop_back();
      if (depth < max_depth) find_streams(root, relative, prefix + unescape(name), depth + 1, found);
      return;
    }
    const std::string stream = prefix + unescape(name);
    if (stream_path(stream) != relative) return;
    const Listing listing = list_files(entry.path());
    if (!listing.files.empty() || !listing.indexes.empty()) found.push_back({stream, entry.path()});
    if (stream.find('/') == std::string::npos) find_streams(root, relative, stream + '/', depth + 1, found);
  });
}

std::string time_name(Timestamp time) {
  std::string name = format_time(time).substr(0, std::string_view("2026-03-01T12:00:00").size());
  std::erase_if(name, [](char c) { return c == '-' || c == ':'; });
  return name + 'Z';
}

}  // namespace

Path stream_path(const std::string& stream) {
  if (stream.empty()) throw Error(ErrorKind::invalid, "a stream without a name cannot have a folder");
  const std::size_t slash = stream.find('/');
  if (slash == std::string::npos || slash == 0 || slash + 1 == stream.size()) return part_path(stream);
  return part_path(stream.substr(0, slash)) / part_path(stream.substr(slash + 1));
}

std::vector<StreamFolder> list_streams(const Path& folder) {
  std::vector<StreamFolder> found;
  find_streams(folder, {}, "", 1, found);
  std::ranges::sort(found, {}, &StreamFolder::stream);
  return found;
}

Listing list_files(const Path& stream_folder) {
  Listing listing;
  for_each_entry(stream_folder, [&](const fs::directory_entry& entry) {
    const std::string name = entry.path().filename();
    std::error_code ignored;
    if (!name.starts_with('.') && name.ends_with(file_ending) && !entry.is_directory(ignored)) {
      listing.files.push_back(name.substr(0, name.size() - file_ending.size()));
    } else if (name.starts_with('.') && name.ends_with(index_ending) && name.size() > index_ending.size()) {
      listing.indexes.push_back(name.substr(1, name.size() - 1 - index_ending.size()));
    } else if (name.ends_with(damaged_ending)) {
      listing.damaged.push_back(name.substr(0, name.size() - damaged_ending.size()));
    }
  });
  std::ranges::sort(listing.files);
  std::ranges::sort(listing.indexes);
  return listing;
}

Path file_path(const Path& stream_folder, const std::string& name) {
  return stream_folder / fmt::format("{}{}", name, file_ending);
}

Path index_path(const Path& stream_folder, const std::string& name) {
  return stream_folder / fmt::format(".{}{}", name, index_ending);
}

Path damaged_path(const Path& stream_folder, const std::string& name) {
  return stream_folder / fmt::format("{}{}", name, damaged_ending);
}

Path lock_path(const Path& folder) {
  return folder / ".lock";
}

std::string next_name(const std::string& previous, Timestamp start) {
  // A device's time before 1970 is no real one, and the earliest times have no date that reads back.
  std::string name = time_name(std::max(start, Timestamp{}));
  if (name > previous) return name;
  unsigned count = 0;
  if (previous.size() == counted_form.size())
    std::from_chars(previous.data() + time_form.size() + 1, previous.data() + previous.size(), count);
  if (count == largest_count) return time_name(time_in_name(previous).value() + 1s);
  return fmt::format("{}_{:06}", previous.substr(0, time_form.size()), count + 1);
}

std::optional<Timestamp> time_in_name(const std::string& name) {
  if (!has_form(name, time_form) && !has_form(name, counted_form)) return std::nullopt;
  try {
    return parse_time(fmt::format("{}-{}-{}:{}:{}", name.substr(0, 4), name.substr(4, 2), name.substr(6, 5),
                                  name.substr(11, 2), name.substr(13, 3)));
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace lem::formats::folder
