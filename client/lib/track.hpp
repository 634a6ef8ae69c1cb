#pragma once

#include <deque>

#include "client/lib/bookmark.hpp"
#include "lem/subscriber.hpp"

namespace lem::client {

/// Consecutive records of one stream, and their decoder. A stream has one track for its current rows, and one for each
/// backlog that a leap has left behind.
class Track {
 public:
  /// It has no decoder until `start`. A cursor in epoch 0 stands for a place that is not known yet.
  explicit Track(const StreamBookmark::Place& place) : cursor_(place.cursor), passed_(place.passed) {}

  /// Makes it the backlog of all before `leap`.
  void end_at(const native::Cursor& leap);
  /// Begins afresh. Returns the number of rows that it jumps over and that nobody has reported.
  std::uint64_t start(const native::Start& message, std::shared_ptr<const Layout> layout);
  /// Throws unless its decoder can go on from `position`.
  void check_resumption(native::Position position) const;
  /// Takes a gap record. False if this or another track has delivered it.
  [[nodiscard]] bool pass_gap();
  /// The daemon has said that the next `rows` are missing.
  void note_missing(std::uint64_t rows) { reported_ += rows; }
  /// Gives all rows that `frame` completes.
  [[nodiscard]] Delivery decode(ByteView frame);

  /// Numbers that tell the next row from all others of the stream: the source's if it may resend, or else the epoch's.
  [[nodiscard]] native::SourceId numbering() const;
  [[nodiscard]] std::uint64_t next_number() const { return cursor_.source_row; }
  [[nodiscard]] const std::string& stream() const { return cursor_.stream; }
  /// Null before the first start.
  [[nodiscard]] const std::shared_ptr<const Layout>& layout() const { return layout_; }
  /// For the next connection, which this decoder goes on with.
  [[nodiscard]] native::Cursor cursor() const;
  /// For a new decoder, which has none of the rows that are still incomplete.
  [[nodiscard]] StreamBookmark::Place place() const;

  native::Handle handle{};
  Timestamp last_time = Timestamp::min();  ///< of the rows delivered

 private:
  /// A frame that began rows which are not all complete.
  struct OpenFrame {
    native::Position position;
    std::uint64_t end_row = 0;
  };

  native::Cursor cursor_;
  native::Position passed_;
  std::uint64_t reported_ = 0;  ///< rows after the cursor's that the daemon has said are missing
  std::shared_ptr<const Layout> layout_;
  std::chrono::milliseconds max_latency_{};
  std::optional<StreamDecoder> decoder_;
  std::optional<Bytes> snapshot_;  ///< until a delivery has carried it
  std::deque<OpenFrame> open_;
};

}  // namespace lem::client
