#pragma once

#include <map>

#include "client/formats/folder/index.hpp"

namespace lem::recorder {

/// Where a recording began, for the streams that have no rows on disk yet. It is kept in the recorder's folder.
class Origin {
 public:
  /// Reads what the folder has. An origin of another request counts as none, and is replaced.
  Origin(std::filesystem::path folder, std::uint32_t request);

  /// By stream. That of "" stands for all streams that have none.
  [[nodiscard]] const std::map<std::string, Bytes>& bookmarks() const { return bookmarks_; }
  /// Does nothing for a stream that has one, or once the file is at its limit.
  void add(const std::string& stream, const Bytes& bookmark);
  /// Makes what was added durable.
  void sync();

 private:
  std::filesystem::path folder_;
  std::uint32_t request_;
  std::map<std::string, Bytes> bookmarks_;
  std::optional<formats::folder::IndexWriter> writer_;
  bool is_synced_ = true;
};

}  // namespace lem::recorder
