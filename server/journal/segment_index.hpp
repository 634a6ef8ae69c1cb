#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <functional>
#include <map>
#include <set>

#include "core/base/mutex.hpp"
#include "server/journal/segment.hpp"

namespace lem::server {

/// The two things that are kept of each stream.
enum class Store { frames, originals };

inline constexpr std::array<Store, 2> all_stores{Store::frames, Store::originals};
[[nodiscard]] constexpr std::size_t index_of(Store store) {
  return static_cast<std::size_t>(store);
}
[[nodiscard]] inline std::string folder_of(Store store) {
  return store == Store::frames ? "frames" : "originals";
}

[[nodiscard]] inline std::string path_of(Store store, Position start) {
  return folder_of(store) + "/" + segment_name(start);
}

struct Losses {
  std::uint64_t rows = 0;
  std::size_t files = 0;  ///< that cannot be read, and whose rows are not among `rows`

  bool operator==(const Losses&) const = default;
  Losses& operator+=(const Losses& more) { return *this = {rows + more.rows, files + more.files}; }
};

struct StoredTotals {
  std::uint64_t bytes = 0;
  std::uint64_t rows = 0;
  std::size_t segments = 0;
  Timestamp earliest = Timestamp::max();
  Timestamp latest = Timestamp::min();
};

/// The index of one stream's segments in one store, oldest first. A segment stays in it until retention removes it,
/// whatever becomes of its file, so a reader always meets a loss. Only the journal's writer changes what a segment
/// should hold; any reader may note what it found instead. Thread-safe, and never waits for the disk.
class SegmentIndex {
 public:
  SegmentIndex(std::string stream, Store store) : stream_(std::move(stream)), store_(store) {}

  [[nodiscard]] const std::string& stream() const { return stream_; }
  [[nodiscard]] Store store() const { return store_; }

  /// The first segment that has a record at or after `cursor`.
  [[nodiscard]] std::optional<Segment> find(Position cursor) const;
  [[nodiscard]] std::optional<Segment> oldest() const { return find({}); }
  [[nodiscard]] std::optional<Segment> newest() const;
  [[nodiscard]] std::vector<Segment> all() const;
  [[nodiscard]] StoredTotals totals() const;
  /// What has been written, whether or not it is still kept. It only rises.
  [[nodiscard]] std::uint64_t bytes_written() const;
  /// The segments that end at or after `from`, each as far as it would survive a loss of power.
  [[nodiscard]] std::vector<Segment> durable_segments(Position from) const;
  /// Retention has removed what lay before this.
  [[nodiscard]] Position kept_from() const;
  /// The source rows that would survive a loss of power.
  [[nodiscard]] native::SourceRows durable() const;
  [[nodiscard]] std::uint64_t first_not_durable(SourceId source, std::uint64_t row) const;
  /// The cursor after the last record that can be read.
  [[nodiscard]] Position written() const;

  /// Adds a segment, or updates the one with the same start.
  void put(const Segment& segment);
  void erase(Position start);
  void mark_durable(const Segment& segment);
  /// For retention: forgets the segments that begin before `position`, and returns their paths.
  std::vector<std::string> remove_before(Position position);

  /// Notes that only `intact` can be read of the segment at `start`. Returns the rows lost with the rest, or nothing if
  /// this is no news or no loss.
  std::optional<std::uint64_t> note_damage(Position start, const Extent& intact) const;
  /// Notes whether the file, which is there, can be read at present. True if that is a change.
  bool note_readable(Position start, bool readable) const;
  /// Notes the size that the file of a sealed segment has.
  void note_size(Position start, std::uint64_t bytes);
  /// The row of its epoch up to which damage in `segment` loses rows. It leaves out those that were sent again.
  [[nodiscard]] std::uint64_t end_of_loss(const Segment& segment) const;
  /// Each lost row once, also after retention has removed its segment.
  [[nodiscard]] Losses losses() const;
  /// True once after damage has been found in the open segment, where further records would be lost too.
  [[nodiscard]] bool take_call_for_new_segment() { return needs_new_segment_.exchange(false); }

  /// Whether the stream's source is connected and keeps its rows until they are acknowledged. A loss of power then
  /// costs none of them, so they can wait longer for their sync.
  void set_source_keeps_rows(bool keeps) { source_keeps_rows_ = keeps; }
  [[nodiscard]] bool source_keeps_rows() const { return source_keeps_rows_; }

  /// `action` hears of each write and sync, on the writer's thread and with no lock held.
  void on_progress(std::function<void()> action);
  void report_progress() const;

 private:
  [[nodiscard]] const Segment* starting_at(Position start) const LEM_REQUIRES(mutex_);
  [[nodiscard]] std::uint64_t loss_ends(const Segment& segment) const LEM_REQUIRES(mutex_);
  [[nodiscard]] std::uint64_t lost_rows(Position start) const LEM_REQUIRES(mutex_);

  const std::string stream_;
  const Store store_;
  std::atomic<bool> source_keeps_rows_ = false;
  mutable Mutex mutex_;
  std::deque<Segment> segments_ LEM_GUARDED_BY(mutex_);
  native::SourceRows durable_ LEM_GUARDED_BY(mutex_);
  Position written_ LEM_GUARDED_BY(mutex_);
  Position kept_from_ LEM_GUARDED_BY(mutex_);
  std::uint64_t bytes_written_ LEM_GUARDED_BY(mutex_) = 0;
  std::map<Position, Extent> synced_ LEM_GUARDED_BY(mutex_);          ///< of segments that are not sealed
  mutable std::map<Position, Extent> intact_ LEM_GUARDED_BY(mutex_);  ///< of damaged segments
  mutable std::set<Position> unreadable_ LEM_GUARDED_BY(mutex_);
  std::uint64_t removed_lost_rows_ LEM_GUARDED_BY(mutex_) = 0;
  mutable std::atomic<bool> needs_new_segment_ = false;
  std::function<void()> on_progress_ LEM_GUARDED_BY(mutex_);
};

using SegmentIndexPtr = std::shared_ptr<SegmentIndex>;

}  // namespace lem::server
