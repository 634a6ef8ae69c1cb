#pragma once

#include <filesystem>
#include <vector>

#include "client/formats/base/disk_file.hpp"
#include "client/formats/base/time_window.hpp"

// The hidden file beside each .lem file of a recording. docs/recording.md has its layout.
namespace lem::formats::folder {

/// No more than this is read of an index.
inline constexpr std::size_t max_index_bytes = std::size_t{16} << 20;

/// Rows that never reached the recorder.
struct Gap {
  std::uint64_t rows = 0;               ///< 0 if it is not known whether any are missing
  Timestamp after = Timestamp::min();   ///< the time of the row before it, if that is known
  Timestamp before = Timestamp::max();  ///< and of the row after it

  bool operator==(const Gap&) const = default;
};

/// Describes the first `length` bytes of a .lem file.
struct IndexEntry {
  std::uint64_t length = 0;
  std::uint32_t checksum = 0;  ///< the last four of those bytes
  bool is_final = false;       ///< they end with the end mark, and have been synced
  Extent extent;
  std::uint32_t request = 0;  ///< stands for what the recorder had asked for, to which the bookmark belongs
  Bytes bookmark;             ///< where the stream stands after those rows; may be empty
  std::vector<Gap> gaps;      ///< among those rows, since the entry before
  std::string stream;         ///< only in the index of a recording's origin

  /// Whether `file` has the checksum in its place. The bytes before it may still be damaged.
  [[nodiscard]] bool fits(const DiskFile& file) const;
  bool operator==(const IndexEntry&) const = default;
};

/// The entries up to the first that is torn or damaged. An index that is missing or cannot be read has none.
[[nodiscard]] std::vector<IndexEntry> read_index(const std::filesystem::path& path);

/// Adds to an index, and holds no descriptor in between.
class IndexWriter {
 public:
  /// Keeps the first `kept` entries that the file has, and creates it if need be.
  explicit IndexWriter(std::filesystem::path path, std::size_t kept = 0);

  void add(const IndexEntry& entry);
  [[nodiscard]] std::uint64_t size() const { return size_; }

 private:
  std::filesystem::path path_;
  std::uint64_t size_ = 0;
};

}  // namespace lem::formats::folder
