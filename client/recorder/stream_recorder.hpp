#pragma once

#include "client/recorder/growing_file.hpp"
#include "client/recorder/lead_in.hpp"
#include "client/recorder/recovery.hpp"
#include "client/recorder/rotation.hpp"

namespace lem::recorder {

/// Writes the deliveries of one stream into its folder, each frame as soon as it has come.
class StreamRecorder {
 public:
  /// `folder` is the recorder's, and `recovered` what was found in the stream's.
  StreamRecorder(Path folder, const std::string& stream, std::chrono::nanoseconds period, std::uint32_t request,
                 const Recovered& recovered);

  /// For rows on disk that will come again.
  void expect(Overlap overlap) { overlap_ = std::move(overlap); }

  /// Takes a frame, never a gap; the first has a snapshot. `bookmark` is where the stream stands after it. If it
  /// throws, the open file is left for `recover`, and nothing more may be written.
  void write(const Delivery& delivery, Bytes bookmark, Timestamp now);
  /// Takes a gap, which is stored with the next rows. Returns how many of its rows are not on disk.
  [[nodiscard]] std::uint64_t note_gap(const Delivery& gap);
  /// For a stream that goes on where nobody can say how many rows are missing.
  void note_doubt() { may_lack_rows_ = is_loss_unsynced_ = true; }
  /// Finishes the file of a stream that has fallen silent, once it is due. Now and then it removes spent indexes.
  void review(Timestamp now);
  /// Finishes the open file, if there is one. Only a delivery with a snapshot may follow.
  void finish();

 private:
  void append(const Delivery& delivery, Bytes bookmark, Timestamp now);
  /// Ends the gap that lies before `rows`, if there is one. So many of its rows are on disk after all.
  void pass_gap(const Rows& rows, std::uint64_t on_disk);
  void open(Timestamp start);
  void make_folder() const;

  Path root_;
  Path relative_;
  std::uint32_t request_;
  Rotation rotation_;
  std::string last_name_;
  std::vector<std::string> empty_names_;
  Overlap overlap_;
  formats::folder::Gap open_gap_;           ///< after the last row; it may have no rows
  std::vector<formats::folder::Gap> gaps_;  ///< not in the index yet
  std::shared_ptr<const Layout> layout_;
  std::optional<LeadInMaker> lead_in_;
  std::unique_ptr<GrowingFile> file_;
  std::optional<Timestamp> tidied_;
  bool may_lack_rows_ = false;
  /// After a power cut the daemon tells of a gap at ingest again, but not of one that a search has passed.
  bool is_loss_unsynced_ = false;
  bool is_due_ = false;  ///< the file ends as soon as a lead-in is ready
};

}  // namespace lem::recorder
