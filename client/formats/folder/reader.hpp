#pragma once

#include "client/formats/base/window_filter.hpp"
#include "client/formats/folder/gap_report.hpp"
#include "client/formats/folder/names.hpp"
#include "client/formats/folder/records.hpp"
#include "lem/file.hpp"

namespace lem::formats::folder {

/// Reads the rows of a window from the files of one stream, in the order of recording. It opens only files that may
/// have such rows, and gives a notice for each that is damaged, missing or unfinished, and for gaps.
class Reader {
 public:
  /// Of the files that had rows in the window.
  struct Totals {
    std::uint64_t files = 0;
    std::uint64_t bytes = 0;
    std::uint64_t rows = 0;           ///< those outside the window too
    std::optional<Layout> layout;     ///< the last one
    std::vector<ChannelStats> stats;  ///< since the channels last changed
  };

  struct Options {
    TimeWindow window;
    Notify notify;
    /// A file that its index puts wholly inside the window is counted, and not read. Notices are only of loss.
    bool count_only = false;
    GapSink on_gap;  ///< takes the place of the notices of gaps; a file's gaps come before its rows
    /// Called before each record and each file. What it throws leaves `read`, which may then be called again.
    std::function<void()> on_progress;
  };

  Reader(Path stream_folder, const Options& options);

  /// Replaces `rows` with the next batch, or returns false at the end.
  bool read(Rows& rows);
  /// Throws if a file so far was damaged. No other error of this class is `corrupt`.
  void require_intact() const;

  /// The layout and the file of the last batch.
  [[nodiscard]] const Layout& layout() const { return *file_->decoder.layout(); }
  [[nodiscard]] std::string file_name() const;
  /// The layout of the newest file that has one, for a window without rows. Throws if none has.
  [[nodiscard]] Layout newest_layout() const;

  [[nodiscard]] const Extent& extent() const { return filter_.kept(); }
  [[nodiscard]] std::uint64_t missing_rows() const { return gaps_.missing_rows(); }
  [[nodiscard]] std::size_t damaged_files() const { return damaged_; }
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  struct OpenFile {
    explicit OpenFile(const Path& path) : records(path) {}

    RecordWalker records;
    FileReader decoder;
    std::optional<IndexEntry> last_entry;
    Extent extent;
    bool in_window = false;
  };

  void tell_removed(const Listing& listing) const;
  void open_next();
  bool read_record(Rows& rows);
  void check_end() const;
  void close_file();
  void finish();
  void notify(const std::string& text) const;

  Path folder_;
  TimeWindow window_;
  Notify notify_;
  bool count_only_;
  std::function<void()> on_progress_;
  WindowFilter filter_;
  GapReport gaps_;
  std::vector<std::string> names_;
  std::size_t opened_ = 0;  ///< how many of them
  std::unique_ptr<OpenFile> file_;
  Totals totals_;
  std::size_t damaged_ = 0;
  std::uint64_t untimed_rows_ = 0;  ///< left out of a window
};

/// The folder of the stream that `path` stands for: itself if it has .lem files, or else its only stream. Throws,
/// naming the streams, if there are several.
[[nodiscard]] Path only_stream(const Path& path);

}  // namespace lem::formats::folder
