#include "server/journal/history.hpp"

#include <algorithm>
#include <thread>

#include "core/base/text.hpp"
#include "server/base/log.hpp"

namespace lem::server {
namespace {

/// A subscriber that is told of a gap never comes back for it, so a read that may fail only for a moment is repeated.
Bytes read_patiently(Storage& storage, const SegmentIndex& index, const Segment& segment) {
  for (int retries = 4;; --retries) {
    try {
      return storage.read(segment.path, 0, segment.extent.bytes);
    } catch (const Error&) {
      const auto indexed = index.find(segment.head.start);
      if (retries == 0 || !indexed || indexed->head.start != segment.head.start) throw;
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }
}

/// What can be read of `segment`, after logging what cannot.
std::optional<SegmentContent> load(Storage& storage, const SegmentIndex& index, const Segment& segment) {
  std::optional<SegmentContent> content;
  std::string reason;
  try {
    content = parse_segment(read_patiently(storage, index, segment));
    if (content && content->checkpoint.position() != segment.head.start) content.reset();
    reason = fmt::format("it is damaged at byte {}", content ? content->extent.bytes : 0);
  } catch (const Error& error) {
    reason = error.what();
  }
  const Extent read = content ? content->extent : empty_extent(segment.head);
  const auto indexed = index.find(segment.head.start);  // retention may just have removed it
  if (read.end_sequence < segment.extent.end_sequence && indexed && indexed->head.start == segment.head.start) {
    const auto seconds = [](Timestamp time) {
      return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
    };
    log::error("journal: stream {} has lost {} rows, from Unix time {} to {}, in {}: {}", quote(index.stream()),
               segment.extent.end_row - read.end_row,
               seconds(read.end_sequence > segment.head.start.sequence ? read.last_time : segment.extent.earliest),
               seconds(segment.extent.latest), segment.path, reason);
  }
  return content;
}

/// The state before `content.records[index]`, which may be one past the last.
Checkpoint checkpoint_at(const SegmentContent& content, std::size_t index) {
  if (index == 0) return content.checkpoint;
  StreamDecoder decoder(content.checkpoint.epoch->layout, content.checkpoint.snapshot);
  Rows rows;
  for (const RecordPtr& record : std::span(content.records).first(index)) {
    if (!record->is_gap()) decoder.decode(record->frame.bytes, rows);
  }
  const Record& last = *content.records[index - 1];
  return {last.epoch, last.sequence + 1, last.rows_before + last.frame.rows, last.frame.incomplete_rows,
          decoder.snapshot()};
}

class Walk {
 public:
  Walk(const Bookmark& bookmark, const native::Window& window) : window_(window), chunk_{.bookmark = bookmark} {}

  [[nodiscard]] const Bookmark& bookmark() const { return chunk_.bookmark; }
  [[nodiscard]] HistoryChunk& chunk() { return chunk_; }

  [[nodiscard]] bool wants(const SegmentHead& head, Timestamp earliest, Timestamp latest) const {
    return !head.timed || window_.overlaps(earliest, latest);
  }

  /// Moves on to row `row` of the epoch of `head`, stamped `time`. Any rows in between are lost.
  void reach(const SegmentHead& head, std::uint64_t row, Timestamp time) {
    Bookmark& here = chunk_.bookmark;
    // A source that resends has filled the hole if its own numbers go on without one.
    const bool refilled = head.source != SourceId::unnumbered && head.source == here.source &&
                          head.first_source_row + row <= here.source_row;
    if (here.row && head.epoch_first_row + row > *here.row && !refilled && wants(head, here.time, time)) {
      chunk_.lost_rows += head.epoch_first_row + row - *here.row;
    }
    here.row = head.epoch_first_row + row;
  }

  void skip(const Segment& segment) {
    const SegmentHead& head = segment.head;
    chunk_.bookmark = {segment.end(),
                       false,
                       head.epoch_first_row + segment.extent.end_row,
                       segment.extent.last_time,
                       head.source,
                       head.first_source_row + segment.extent.readable_row};
  }

  /// Takes the records of `segment` from the first wanted one to the last.
  void take(const Segment& segment, const SegmentContent& content) {
    const auto& all = content.records;
    const auto wanted = [&](const RecordPtr& record) {
      return wants(segment.head, record->frame.earliest, record->frame.latest);
    };
    const auto from = std::ranges::lower_bound(all, bookmark().cursor, {},
                                               [](const RecordPtr& record) { return record->position(); });
    const auto first = std::find_if(from, all.end(), wanted);
    const auto last = std::find_if(all.rbegin(), std::make_reverse_iterator(first), wanted).base();
    if (from != all.end() && (*from)->position() != bookmark().cursor) {
      reach(segment.head, (*from)->rows_before, (*from)->frame.earliest);
    }
    const bool continues = bookmark().has_state && first != all.end() && (*first)->position() == bookmark().cursor;
    // With nothing wanted in the open segment, its end is still where live data will go on from.
    if (!continues && (first != all.end() || (!segment.sealed && from != all.end()))) {
      chunk_.checkpoint = checkpoint_at(content, first - all.begin());
    }
    chunk_.records.assign(first, last);
    if (from != all.end()) chunk_.bookmark.pass(first != all.end() ? **(last - 1) : *all.back());
    if (from != all.end() && first == all.end()) chunk_.bookmark.has_state = chunk_.checkpoint.has_value();
  }

 private:
  native::Window window_;
  HistoryChunk chunk_;
};

}  // namespace

void Bookmark::pass(const Record& record) {
  const Epoch& epoch = *record.epoch;
  *this = {record.position().next(), true,         epoch.first_row + record.rows_before + record.frame.rows,
           record.frame.latest,      epoch.source, epoch.first_source_row + record.complete_rows()};
}

HistoryChunk read_history(Storage& storage, const SegmentIndex& index, Bookmark bookmark,
                          const native::Window& window) {
  Walk walk(bookmark, window);
  while (const auto segment = index.find(walk.bookmark().cursor)) {
    const Extent& extent = segment->extent;
    if (walk.bookmark().cursor < segment->head.start)
      walk.reach(segment->head, segment->head.rows_before, extent.earliest);
    if (segment->sealed && !walk.wants(segment->head, extent.earliest, extent.latest)) {
      walk.skip(*segment);
      continue;
    }
    const Position before = walk.bookmark().cursor;
    try {
      if (const auto content = load(storage, index, *segment)) walk.take(*segment, *content);
    } catch (const Error& error) {
      log::error("journal: {} cannot be decoded: {}", segment->path, error.what());
    }
    if (walk.bookmark().cursor == before) {
      walk.reach(segment->head, extent.end_row, extent.latest);
      walk.skip(*segment);
    }
    return std::move(walk.chunk());
  }
  walk.chunk().exhausted = true;
  return std::move(walk.chunk());
}

std::uint64_t check_segment(Storage& storage, const SegmentIndex& index, const Segment& segment) {
  const auto content = load(storage, index, segment);
  const auto indexed = index.find(segment.head.start);
  if (!indexed || indexed->head.start != segment.head.start) return 0;
  return segment.extent.end_row -
         std::min(segment.extent.end_row, content ? content->extent.end_row : segment.head.rows_before);
}

}  // namespace lem::server
