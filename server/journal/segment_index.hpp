#pragma once

#include <array>
#include <deque>
#include <functional>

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

struct StoredTotals {
  std::uint64_t bytes = 0;
  std::uint64_t rows = 0;
  std::size_t segments = 0;
  Timestamp earliest = Timestamp::max();
  Timestamp latest = Timestamp::min();
};

/// The index of one stream's segments in one store, oldest first. Only the journal's writer changes it. Thread-safe,
/// and never waits for the disk.
class SegmentIndex {
 public:
  SegmentIndex(std::string stream, Store store) : stream_(std::move(stream)), store_(store) {}

  [[nodiscard]] const std::string& stream() const { return stream_; }
  [[nodiscard]] Store store() const { return store_; }

  /// The first segment that has a record at or after `cursor`.
  [[nodiscard]] std::optional<Segment> find(Position cursor) const;
  [[nodiscard]] std::optional<Segment> oldest() const { return find({}); }
  [[nodiscard]] std::optional<Segment> newest() const;
  [[nodiscard]] StoredTotals totals() const;
  /// The source rows that would survive a loss of power.
  [[nodiscard]] native::SourceRows durable() const;
  [[nodiscard]] std::uint64_t first_not_durable(SourceId source, std::uint64_t row) const;
  /// The cursor after the last record that can be read.
  [[nodiscard]] Position written() const;

  /// Adds a segment, or updates the one with the same start.
  void put(const Segment& segment);
  void erase(Position start);
  void mark_durable(const Segment& segment);

  /// `action` hears of each write and sync, on the writer's thread and with no lock held.
  void on_progress(std::function<void()> action);
  void report_progress() const;

 private:
  const std::string stream_;
  const Store store_;
  mutable Mutex mutex_;
  std::deque<Segment> segments_ LEM_GUARDED_BY(mutex_);
  native::SourceRows durable_ LEM_GUARDED_BY(mutex_);
  Position written_ LEM_GUARDED_BY(mutex_);
  std::function<void()> on_progress_ LEM_GUARDED_BY(mutex_);
};

using SegmentIndexPtr = std::shared_ptr<SegmentIndex>;

}  // namespace lem::server
