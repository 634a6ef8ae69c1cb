#pragma once

#include "client/formats/folder/index.hpp"
#include "client/formats/folder/names.hpp"
#include "lem/file.hpp"

namespace lem::recorder {

/// Someone has removed a file that was being written.
class FileRemoved : public Error {
 public:
  using Error::Error;
};

/// The .lem file that a stream is being recorded into, and its index. It holds no descriptor between calls, and is of
/// no further use after one has thrown.
class GrowingFile {
 public:
  /// Makes nothing on disk until the first `flush`. Index entries carry `request`.
  GrowingFile(const formats::folder::Path& stream_folder, const std::string& name, std::uint32_t request);
  GrowingFile(const GrowingFile&) = delete;
  GrowingFile& operator=(const GrowingFile&) = delete;

  /// Takes records until the next `flush`.
  [[nodiscard]] FileWriter& writer() { return writer_; }
  /// Hands the records to the system, without a sync. They hold `rows`, follow `gaps`, and bring the stream to
  /// `bookmark`.
  void flush(const Rows& rows, std::vector<formats::folder::Gap> gaps, Bytes bookmark, Timestamp now);
  void sync_index() const;
  /// Ends the file, and makes it durable.
  void finish();

  /// Whether the file or its index has reached its limit.
  [[nodiscard]] bool is_full() const;

 private:
  /// Makes `state_` cover the pending records, and returns them.
  Bytes take_pending();
  [[nodiscard]] formats::DiskFile reopen() const;
  void add_entry(Timestamp now);

  formats::folder::Path path_;
  formats::folder::Path index_path_;
  std::optional<formats::folder::IndexWriter> index_;
  Bytes pending_;
  FileWriter writer_;
  formats::folder::IndexEntry state_;
  Timestamp entry_time_{};  ///< of the last entry
  std::uint64_t entry_rows_ = 0;
};

}  // namespace lem::recorder
