#pragma once

#include <map>
#include <set>

#include "client/formats/folder/index.hpp"

namespace lem::recorder {

/// Where a recording began, for the streams that have no rows on disk yet. It is kept in the recorder's folder.
class Origin {
 public:
  /// Reads what the folder has. The bookmarks of other requests stay in the file.
  Origin(std::filesystem::path folder, std::uint32_t request);

  /// By stream. That of "" stands for all streams that have none.
  [[nodiscard]] const std::map<std::string, Bytes>& bookmarks() const { return bookmarks_; }
  /// The streams that have a bookmark only for another request.
  [[nodiscard]] const std::set<std::string>& others() const { return others_; }
  /// Does nothing for a stream that has one, or once the file is at its limit.
  void add(const std::string& stream, const Bytes& bookmark);
  /// Makes what was added durable.
  void sync();

 private:
  std::filesystem::path folder_;
  std::uint32_t request_;
  std::map<std::string, Bytes> bookmarks_;
  std::set<std::string> others_;
  std::size_t entries_ = 0;  ///< that the file had
  std::optional<formats::folder::IndexWriter> writer_;
  bool is_synced_ = true;
};

}  // namespace lem::recorder
