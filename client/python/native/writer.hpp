#pragma once

#include "client/analysis/channel_plan.hpp"
#include "client/formats/base/output.hpp"
#include "client/formats/folder/index.hpp"
#include "client/python/native/table.hpp"
#include "lem/file.hpp"

namespace lem::python {

/// What a user says of channels and their codecs.
struct Coding {
  analysis::ChannelHints hints;
  CodecOptions options;
  std::vector<std::pair<std::string, ErrorBound>> bounds;  ///< by glob; the first match applies
  analysis::Ratings ratings;
  std::optional<std::size_t> max_count;
};

/// Settles what the channels of `table` are, as `lem encode` does. `whole` says that no rows follow.
[[nodiscard]] analysis::ChannelPlan plan_channels(const Table& table, bool whole, const Coding& coding,
                                                  const Hooks& hooks);
/// The layout for such a plan. Gives the notices of `lem encode`.
[[nodiscard]] Layout plan_layout(const Table& table, bool whole, const Coding& coding, const Hooks& hooks);

/// Encodes rows into a .lem file, which appears on `commit`.
class Writer {
 public:
  Writer(const std::string& path, bool overwrite, const Layout& layout, Hooks hooks);
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  void add(const Table& table);
  void commit();
  /// For a committed file in a stream's folder.
  void write_index(const std::string& path, std::vector<formats::folder::Gap> gaps);

 private:
  void write(ByteView bytes);

  Hooks hooks_;
  formats::Output output_;
  formats::folder::IndexEntry entry_{.is_final = true};
  Bytes last_bytes_;
  StreamEncoder encoder_;
  FileWriter writer_{[this](ByteView bytes) { write(bytes); }};
  FrameSink add_frame_ = [this](Frame&& frame) { writer_.add(frame.bytes); };
};

/// The paths of a stream's next file and of its index, for rows that begin at `start`.
[[nodiscard]] std::pair<std::string, std::string> next_file(const std::string& stream_folder, Timestamp start);

}  // namespace lem::python
