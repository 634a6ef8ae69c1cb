#include "server/journal/history.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "server/journal/segment_check.hpp"

namespace lem::server {
namespace {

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

  /// Moves on to row `row` of the epoch of `head`, stamped `time`. Any rows in between are lost, and so are those that
  /// were still incomplete.
  void reach(const SegmentHead& head, std::uint64_t row, Timestamp time) {
    Bookmark& here = chunk_.bookmark;
    const std::uint64_t next = head.epoch_first_row + row;
    const std::uint64_t had = here.row ? *here.row - std::min(*here.row, here.incomplete_rows) : next;
    // A subscriber that comes back counts the gaps that it has been told of in its row, but not in its cursor.
    if (had > next && here.cursor.epoch == head.start.epoch) return;
    // A source that resends has filled the hole if its own numbers go on without one.
    const bool refilled = head.source != SourceId::unnumbered && head.source == here.source &&
                          head.first_source_row + row <= here.source_row;
    if (next > had && !refilled && wants(head, here.time, time)) chunk_.lost_rows += next - had;
    here.row = next;
    here.incomplete_rows = 0;
    here.source = head.source;
    here.source_row = head.first_source_row + row;
  }

  /// Moves past `segment`, which nobody asked for.
  void skip(const Segment& segment) {
    const SegmentHead& head = segment.head;
    chunk_.bookmark = {segment.end(),
                       false,
                       head.epoch_first_row + segment.extent.end_row,
                       segment.extent.last_time,
                       head.source,
                       head.first_source_row + segment.extent.readable_row};
  }

  /// Moves past `segment`, whose rows from here up to `end_row` are lost.
  void lose(const Segment& segment, std::uint64_t end_row) {
    reach(segment.head, end_row, segment.extent.latest);
    const Bookmark& here = chunk_.bookmark;
    chunk_.bookmark = {segment.end(), false, here.row, segment.extent.last_time, here.source, here.source_row};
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
    // A decoder that starts afresh never gives out the rows that were begun before.
    if (const auto& start = chunk_.checkpoint) {
      const std::uint64_t begun_since = *bookmark().row - start->epoch->first_row - start->rows_before;
      chunk_.bookmark.incomplete_rows = std::min(bookmark().incomplete_rows, begun_since);
    }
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
  incomplete_rows = record.frame.incomplete_rows;
}

HistoryChunk read_history(Storage& storage, const SegmentIndex& index, Bookmark bookmark,
                          const native::Window& window) {
  Walk walk(bookmark, window);
  while (const auto segment = index.find(walk.bookmark().cursor)) {
    const Extent& extent = segment->extent;
    const SegmentHead& head = segment->head;
    if (walk.bookmark().cursor < head.start || (walk.bookmark().cursor == head.start && !walk.bookmark().row))
      walk.reach(head, head.rows_before, extent.earliest);
    if (segment->sealed && !walk.wants(segment->head, extent.earliest, extent.latest)) {
      walk.skip(*segment);
      continue;
    }
    const Position before = walk.bookmark().cursor;
    try {
      if (const auto content = load_segment(storage, index, *segment)) walk.take(*segment, *content);
    } catch (const Error& error) {
      report_damage(index, *segment, empty_extent(head), fmt::format("it cannot be decoded: {}", error.what()));
    }
    if (walk.bookmark().cursor == before) walk.lose(*segment, index.end_of_loss(*segment));
    return std::move(walk.chunk());
  }
  walk.chunk().exhausted = true;
  return std::move(walk.chunk());
}

}  // namespace lem::server
