#pragma once

#include <optional>

#include "client/formats/base/disk_file.hpp"
#include "core/format/file_format.hpp"

namespace lem::formats::folder {

/// The beginning of a .lem file, up to the end of a record.
struct IntactPart {
  std::uint64_t length = 0;
  std::uint32_t checksum = 0;  ///< its last four bytes, which cover all before them
  std::uint64_t frames = 0;
  std::uint64_t rows_begun = 0;
  bool has_end = false;
};

/// Goes through the records of a .lem file while they are whole and pass their checksums, and decodes nothing.
class RecordWalker {
 public:
  /// The views last until the next call.
  struct Record {
    ByteView bytes;   ///< for a FileReader; those of the first record begin with the signature
    ByteView frame;   ///< empty unless it holds one
    ByteView layout;  ///< likewise
  };

  /// Takes the file at its present size, however it grows.
  explicit RecordWalker(const std::filesystem::path& path);

  /// Nothing at the end mark, or where the file is torn or damaged. Throws for a file of a later release.
  [[nodiscard]] std::optional<Record> next();
  /// Passes all records that are left.
  const IntactPart& walk();

  /// What `next` has given so far.
  [[nodiscard]] const IntactPart& intact() const { return intact_; }
  /// Whether the last bytes have the form of an end mark, whose checksum cannot be checked after damage.
  [[nodiscard]] bool seems_finished() const;
  [[nodiscard]] std::uint64_t file_size() const { return size_; }

 private:
  /// Up to `count` bytes that follow the intact part.
  ByteView peek(std::size_t count);
  Record read_record();

  DiskFile file_;
  std::uint64_t size_;
  IntactPart intact_;
  Bytes buffer_;
  std::uint64_t buffer_offset_ = 0;
};

/// Cuts the file down to `intact`, gives it an end mark if it lacks one, and syncs it. Returns what it then holds.
IntactPart seal(const std::filesystem::path& path, const IntactPart& intact);

}  // namespace lem::formats::folder
