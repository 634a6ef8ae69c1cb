#pragma once

#include <map>
#include <set>

#include "server/journal/series.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// Appends to segment files, and keeps each Series true to its files. Used by one thread. After any call has thrown,
/// `abandon` must come next.
class Writer {
 public:
  explicit Writer(Storage& storage) : storage_(storage) {}

  /// The series' next record will begin a new segment, from `checkpoint`.
  void begin(const SeriesPtr& series, Checkpoint checkpoint);
  void append(const SeriesPtr& series, const Record& record, Timestamp arrival);
  /// Seals the series' segment, since its epoch has ended.
  void end(const SeriesPtr& series);

  /// Writes what has been appended.
  void flush();
  /// Makes what has been written safe: all of it, or only what a source waits to have acknowledged.
  void sync(bool all);

  /// Falls back to what is known to be safe in every open segment. Touches no file.
  void abandon();
  /// Takes on a segment that was left open.
  void adopt(SeriesPtr series, Segment segment) { unsealed_.emplace_back(std::move(series), std::move(segment)); }
  /// Cuts abandoned and adopted segments back to their extents, and seals them.
  void repair();

 private:
  struct Open {
    std::optional<Checkpoint> next;
    std::optional<Segment> segment;  ///< its extent includes `unwritten`
    Bytes unwritten;
    Extent synced;
  };

  void write(const SeriesPtr& series, Open& open);
  void seal(const SeriesPtr& series, Open& open);
  void append_summary(Series& series, Segment& segment);

  Storage& storage_;
  std::map<SeriesPtr, Open> open_;
  std::set<SeriesPtr> unwritten_;
  std::set<SeriesPtr> unsynced_;
  std::vector<std::pair<SeriesPtr, Segment>> unsealed_;
};

}  // namespace lem::server
