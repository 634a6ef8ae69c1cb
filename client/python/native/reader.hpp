#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "client/formats/folder/reader.hpp"
#include "client/python/native/collector.hpp"

namespace lem::python {

struct ReadRequest {
  std::string path;
  std::vector<std::string> channels;  ///< globs, in the order in which their channels are wanted; empty takes all
  formats::SourceOptions options;     ///< without `columns` and `notify`
  bool salvage = false;               ///< damage is a notice, and no error
};

/// Reads a file of any form that `lem encode` takes, or a stream's folder. Errors and notices name it.
class Reader {
 public:
  Reader(ReadRequest request, Hooks hooks);
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;

  /// The next `count` rows, or all that remain. There is always a part, which may be empty at the end.
  [[nodiscard]] std::vector<Part> read(std::size_t count);
  /// Whether no rows follow those that were read.
  [[nodiscard]] bool has_ended() const { return has_ended_; }
  /// The gaps that have become known since the last call. They may lie among rows that are still to come.
  [[nodiscard]] std::vector<formats::folder::Gap> take_gaps() { return std::exchange(gaps_, {}); }

 private:
  void open_folder();
  void open_file();
  /// Whether `batch_` has rows that are not given out yet.
  bool fill();
  bool read_folder();
  bool read_file();
  /// Settles which channels of `stored` are given out.
  void choose(const Schema& stored);
  /// Throws for a glob that matches none of `channels`.
  void require_matches(const std::vector<Channel>& channels) const;

  ReadRequest request_;
  Hooks hooks_;
  formats::WindowFilter filter_;  ///< for a file
  std::unique_ptr<formats::Source> file_;
  std::optional<formats::folder::Reader> folder_;
  std::vector<formats::folder::Gap> gaps_;
  std::vector<std::size_t> chosen_;
  Schema schema_;  ///< of the chosen channels
  Rows batch_;
  std::size_t given_ = 0;  ///< of its rows
  bool has_ended_ = false;
};

}  // namespace lem::python
