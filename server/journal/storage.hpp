#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lem/rows.hpp"

namespace lem::server {

struct StoredFile {
  std::string name;
  std::uint64_t size = 0;
};

/// The files under `data_dir`, by relative path. It is the seam through which tests lose unsynced writes and fill the
/// disk. Thread-safe; every failure throws `io`.
class Storage {
 public:
  virtual ~Storage() = default;

  /// The files in `folder`, which is made if it is missing.
  virtual std::vector<StoredFile> list(const std::string& folder) = 0;
  /// Nothing if the file is missing. Needs no file descriptor, so it works when they have run out.
  virtual std::optional<std::uint64_t> size_of(const std::string& path);
  /// Up to `size` bytes; fewer at the end of the file. It sees what has not been synced.
  virtual Bytes read(const std::string& path, std::uint64_t offset, std::size_t size) = 0;
  /// Makes the file if it is missing. After a failure, any part of `bytes` may be there.
  virtual void append(const std::string& path, ByteView bytes) = 0;
  /// Appends to a file of `size` bytes. Fails if the file has gone, or has another size.
  void extend(const std::string& path, std::uint64_t size, ByteView bytes);
  virtual void truncate(const std::string& path, std::uint64_t size) = 0;
  /// A missing file is no failure.
  virtual void remove(const std::string& path) = 0;
  /// Returns once these files, and their names, would survive a loss of power. After a failure, their unsynced
  /// bytes may never reach the disk, though they can still be read and a second sync succeeds.
  virtual void sync(std::span<const std::string> paths) = 0;
  /// Has the next read of a synced file come from the disk itself. Never fails.
  virtual void uncache(const std::string& /*path*/) {}
  /// Bytes that could still be written.
  virtual std::uint64_t free_bytes() = 0;
};

/// Makes `directory` if need be, and locks it for as long as the result lives. Throws if another daemon has it.
[[nodiscard]] std::unique_ptr<Storage> open_storage(const std::filesystem::path& directory);

}  // namespace lem::server
