#pragma once

#include <cstdint>
#include <filesystem>

#include "lem/rows.hpp"

namespace lem::formats {

/// An open file that is read and written at given offsets, without a buffer. Errors are `io`, and name the file.
class DiskFile {
 public:
  enum class Mode {
    read,    ///< also opens a folder, for `sync`
    change,  ///< it must exist
    create,  ///< it must not
    change_or_create,
  };

  DiskFile(std::filesystem::path path, Mode mode);
  DiskFile(const DiskFile&) = delete;
  DiskFile& operator=(const DiskFile&) = delete;
  ~DiskFile();

  [[nodiscard]] std::uint64_t size() const;
  /// Fewer than `count` bytes only at the end.
  [[nodiscard]] Bytes read(std::uint64_t offset, std::size_t count) const;
  /// A failure may leave some of the bytes written.
  void write(std::uint64_t offset, ByteView bytes) const;
  void cut(std::uint64_t size) const;
  /// Returns once the content is durable. For a folder, that is the names in it.
  void sync() const;
  /// Takes a lock that lasts until this is closed, unless another has it.
  [[nodiscard]] bool try_lock() const;

 private:
  [[noreturn]] void fail(std::string_view action) const;

  std::filesystem::path path_;
  int descriptor_;
};

}  // namespace lem::formats
