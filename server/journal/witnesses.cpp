#include "server/journal/witnesses.hpp"

#include <algorithm>
#include <utility>

namespace lem::server {
namespace {

FoundSegment lost(Store store, const SegmentHead& head, const Extent& extent) {
  return {{path_of(store, head.start), head, extent, true}, empty_extent(head)};
}

std::uint64_t end_in_stream(const Segment& segment) {
  return segment.head.epoch_first_row + segment.extent.end_row;
}

void add_recorded(FoundSegment& found, const Segment& recorded) {
  Segment& segment = found.segment;
  Extent& extent = segment.extent;
  if (recorded.end() > segment.end()) {
    extent = recorded.extent;
    segment.sealed = true;
  }
  extent.readable_row = std::max(extent.readable_row, recorded.extent.readable_row);
  // An earlier start may have corrected a stamp that lay in the future.
  if (recorded.end() == segment.end()) extent.arrival = recorded.extent.arrival;
  found.end_is_known = found.end_is_known || recorded.sealed;
}

/// What must have lain between `before` and `after`.
std::vector<FoundSegment> lost_between(Store store, const FoundSegment& before, const Segment& after) {
  const Segment& last = before.segment;
  const SegmentHead& next = after.head;
  const Timestamp from = before.empty() ? after.extent.earliest : last.extent.last_time;
  Extent extent = empty_extent(next);
  extent.earliest = std::min(from, after.extent.earliest);
  extent.latest = extent.last_time = std::max(from, after.extent.earliest);
  extent.arrival = before.empty() ? after.extent.arrival : last.extent.arrival;
  if (next.start.epoch == last.head.start.epoch) {
    if (last.end() >= next.start) return {};
    return {lost(store, head_after(last), extent)};
  }
  std::vector<FoundSegment> all;
  if (next.start.sequence > 0) {
    SegmentHead first = next;
    first.start.sequence = first.rows_before = first.incomplete_rows = 0;
    all.push_back(lost(store, first, extent));
  }
  // After a segment that ended as it should, rows may be missing because the disk was full.
  if (!before.end_is_known && next.epoch_first_row > end_in_stream(last)) {
    SegmentHead rest = head_after(last);
    rest.source = SourceId::unnumbered;  // some of the rows may have been another source's
    extent.end_sequence = rest.start.sequence + 1;
    extent.end_row = extent.readable_row = next.epoch_first_row - rest.epoch_first_row;
    all.push_back(lost(store, rest, extent));
  }
  return all;
}

/// Each epoch that is there from its beginning, as if it were one segment.
std::vector<Segment> whole_epochs(const FoundStream& stream) {
  std::vector<Segment> epochs;
  for (const auto& [start, found] : stream.segments) {
    if (start.sequence == 0 && found.file_size) {
      epochs.push_back(found.segment);
    } else if (!epochs.empty() && epochs.back().end() == start) {
      const Extent before = std::exchange(epochs.back().extent, found.segment.extent);
      epochs.back().extent.earliest = std::min(before.earliest, found.segment.extent.earliest);
      epochs.back().extent.latest = std::max(before.latest, found.segment.extent.latest);
      epochs.back().sealed = found.segment.sealed;
    }
  }
  return epochs;
}

/// Whether `stream` has nothing of `epoch`, and a hole in its rows just where that would lie.
bool has_room_for(const FoundStream& stream, const Segment& epoch) {
  const auto is_twin = [&](const Segment& segment) {
    return segment.head.source == epoch.head.source && segment.extent.earliest <= epoch.extent.latest &&
           segment.extent.latest >= epoch.extent.earliest;
  };
  const auto after = stream.segments.lower_bound(epoch.head.start);
  if (after != stream.segments.end()) {
    const Segment& next = after->second.segment;
    if (next.head.epoch_first_row < end_in_stream(epoch) || is_twin(next)) return false;
  }
  if (after == stream.segments.begin()) return true;
  const Segment& last = std::prev(after)->second.segment;
  return end_in_stream(last) <= epoch.head.epoch_first_row && !is_twin(last);
}

}  // namespace

SegmentHead head_after(const Segment& segment) {
  SegmentHead head = segment.head;
  head.start = segment.end();
  head.rows_before = segment.extent.end_row;
  head.incomplete_rows = head.rows_before - std::min(head.rows_before, segment.extent.readable_row);
  return head;
}

void ask_ledger(FoundStore& found, const std::map<std::string, RecordedStream>& ledger, bool behind) {
  for (const auto& [name, recorded] : ledger) {
    FoundStream& stream = found.streams[name];
    stream.kept_from = recorded.kept_from;
    for (const auto& [start, segment] : recorded.segments) {
      const bool is_oldest = stream.segments.empty() || start < stream.segments.begin()->first;
      if (const auto there = stream.segments.find(start); there != stream.segments.end()) {
        add_recorded(there->second, segment);
      } else if (!behind || !is_oldest || found.unreadable.contains(segment.path)) {
        FoundSegment missing{segment, empty_extent(segment.head), std::nullopt, segment.sealed};
        missing.segment.sealed = true;
        stream.segments.emplace(start, std::move(missing));
      }
    }
  }
}

void ask_neighbours(FoundStore& found, Store store) {
  for (auto& [name, stream] : found.streams) {
    std::vector<FoundSegment> missing;
    const FoundSegment* before = nullptr;
    for (const auto& [start, one] : stream.segments) {
      // A power cut can bring back a file that retention had removed, and not its neighbour.
      if (before != nullptr && before->segment.head.start >= stream.kept_from)
        std::ranges::move(lost_between(store, *before, one.segment), std::back_inserter(missing));
      before = &one;
    }
    for (FoundSegment& one : missing) {
      FoundSegment& place = stream.segments[one.segment.head.start];
      one.file_size = place.file_size;
      place = std::move(one);
    }
  }
}

void ask_other_store(FoundStore& found, Store store, const FoundStore& other, bool has_ledger) {
  if (has_ledger && found.unreadable.empty()) return;
  for (const auto& [name, witness] : other.streams) {
    FoundStream& stream = found.streams[name];
    for (Segment epoch : whole_epochs(witness)) {
      // The frames of a stream take their epoch's number just before its originals do.
      const auto number = static_cast<std::uint64_t>(epoch.head.start.epoch);
      const Position twin{EpochId{store == Store::frames ? number - 1 : number + 1}};
      const auto file = found.unreadable.find(path_of(store, twin));
      const bool explains_file = file != found.unreadable.end() && !file->second.may_be_whole;
      // Before its oldest segment, retention may have been at work.
      const bool follows = !stream.segments.empty() && stream.segments.begin()->first < epoch.head.start;
      if (explains_file) epoch.head.start = twin;
      if (!(explains_file || (!has_ledger && follows && epoch.sealed)) || !has_room_for(stream, epoch)) continue;
      FoundSegment missing = lost(store, epoch.head, epoch.extent);
      missing.segment.extent.bytes = 0;
      if (explains_file) {
        missing.file_size = file->second.size;
        found.unreadable.erase(file);
      }
      stream.segments.emplace(epoch.head.start, std::move(missing));
    }
    if (stream.segments.empty()) found.streams.erase(name);
  }
}

}  // namespace lem::server
