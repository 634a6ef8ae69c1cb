#include "server/journal/segment_index.hpp"

#include <algorithm>

namespace lem::server {
namespace {

Position start_of(const Segment& segment) {
  return segment.head.start;
}

}  // namespace

std::optional<Segment> SegmentIndex::find(Position cursor) const {
  const Lock lock(mutex_);
  auto found = std::ranges::upper_bound(segments_, cursor, {}, start_of);
  if (found != segments_.begin() && cursor < std::prev(found)->end()) --found;
  return found == segments_.end() ? std::nullopt : std::optional(*found);
}

std::optional<Segment> SegmentIndex::newest() const {
  const Lock lock(mutex_);
  return segments_.empty() ? std::nullopt : std::optional(segments_.back());
}

StoredTotals SegmentIndex::totals() const {
  const Lock lock(mutex_);
  StoredTotals total{.segments = segments_.size()};
  for (const Segment& segment : segments_) {
    total.bytes += segment.file_bytes();
    total.rows += segment.source_rows().size();
    if (!segment.head.timed) continue;
    total.earliest = std::min(total.earliest, segment.extent.earliest);
    total.latest = std::max(total.latest, segment.extent.latest);
  }
  for (const auto& [start, intact] : intact_) total.rows -= std::min(total.rows, lost_rows(start));
  return total;
}

std::vector<Segment> SegmentIndex::all() const {
  const Lock lock(mutex_);
  return {segments_.begin(), segments_.end()};
}

std::uint64_t SegmentIndex::bytes_written() const {
  const Lock lock(mutex_);
  return bytes_written_;
}

std::vector<Segment> SegmentIndex::durable_segments(Position from) const {
  const Lock lock(mutex_);
  std::vector<Segment> result;
  for (auto at = std::ranges::lower_bound(segments_, from, {}, &Segment::end); at != segments_.end(); ++at) {
    if (at->sealed) {
      result.push_back(*at);
    } else if (const auto synced = synced_.find(at->head.start); synced != synced_.end()) {
      result.push_back({at->path, at->head, synced->second});
    }
  }
  return result;
}

Position SegmentIndex::kept_from() const {
  const Lock lock(mutex_);
  return kept_from_;
}

native::SourceRows SegmentIndex::durable() const {
  const Lock lock(mutex_);
  return durable_;
}

std::uint64_t SegmentIndex::first_not_durable(SourceId source, std::uint64_t row) const {
  const Lock lock(mutex_);
  return durable_.first_missing(source, row);
}

Position SegmentIndex::written() const {
  const Lock lock(mutex_);
  return written_;
}

void SegmentIndex::put(const Segment& segment) {
  const Lock lock(mutex_);
  written_ = std::max(written_, segment.end());
  const auto found = std::ranges::lower_bound(segments_, segment.head.start, {}, start_of);
  if (found == segments_.end() || found->head.start != segment.head.start) {
    bytes_written_ += segment.extent.bytes;
    segments_.insert(found, segment);
  } else {
    bytes_written_ += segment.extent.bytes - std::min(segment.extent.bytes, found->extent.bytes);
    *found = segment;
  }
  if (segment.sealed) synced_.erase(segment.head.start);
}

void SegmentIndex::erase(Position start) {
  const Lock lock(mutex_);
  const auto found = std::ranges::lower_bound(segments_, start, {}, start_of);
  if (found != segments_.end() && found->head.start == start) segments_.erase(found);
  intact_.erase(start);
  unreadable_.erase(start);
}

void SegmentIndex::mark_durable(const Segment& segment) {
  const Lock lock(mutex_);
  durable_.add(segment.head.source, segment.source_rows());
  if (!segment.sealed) synced_[segment.head.start] = segment.extent;
}

std::vector<std::string> SegmentIndex::remove_before(Position position) {
  const Lock lock(mutex_);
  kept_from_ = std::max(kept_from_, position);
  std::vector<std::string> paths;
  for (; !segments_.empty() && segments_.front().head.start < position; segments_.pop_front()) {
    const Position start = segments_.front().head.start;
    removed_lost_rows_ += lost_rows(start);
    intact_.erase(start);
    unreadable_.erase(start);
    paths.push_back(segments_.front().path);
  }
  return paths;
}

const Segment* SegmentIndex::starting_at(Position start) const {
  const auto found = std::ranges::lower_bound(segments_, start, {}, start_of);
  return found != segments_.end() && found->head.start == start ? &*found : nullptr;
}

std::uint64_t SegmentIndex::loss_ends(const Segment& segment) const {
  const SegmentHead& head = segment.head;
  const Extent& extent = segment.extent;
  const auto next = std::ranges::upper_bound(segments_, head.start, {}, start_of);
  const bool resent = next != segments_.end() && next->head.start.epoch != head.start.epoch &&
                      head.source != SourceId::unnumbered && next->head.source == head.source;
  if (!resent) return extent.end_row;
  // After a crash, the source sends again the rows that were begun here and not completed.
  const std::uint64_t goes_on = std::max(next->source_rows().first, head.first_source_row) - head.first_source_row;
  return std::max(extent.readable_row, std::min(goes_on, extent.end_row));
}

std::uint64_t SegmentIndex::lost_rows(Position start) const {
  const auto intact = intact_.find(start);
  const Segment* segment = starting_at(start);
  if (intact == intact_.end() || segment == nullptr || intact->second.end_sequence >= segment->extent.end_sequence)
    return 0;
  // A row that two segments share is lost with either, and counted with the first that is damaged.
  const Segment* earlier = intact == intact_.begin() ? nullptr : starting_at(std::prev(intact)->first);
  const bool follows_damage = earlier != nullptr && earlier->end() == start;
  const std::uint64_t first = std::max(intact->second.readable_row, follows_damage ? segment->head.rows_before : 0);
  return std::max(loss_ends(*segment), first) - first;
}

std::uint64_t SegmentIndex::end_of_loss(const Segment& segment) const {
  const Lock lock(mutex_);
  return loss_ends(segment);
}

std::optional<std::uint64_t> SegmentIndex::note_damage(Position start, const Extent& intact) const {
  const Lock lock(mutex_);
  // Since the caller looked, retention may have removed the segment, or a failing disk had it cut back.
  const Segment* segment = starting_at(start);
  if (segment == nullptr || intact.end_sequence >= segment->extent.end_sequence) return std::nullopt;
  const auto known = intact_.find(start);
  if (known != intact_.end() && known->second.end_sequence <= intact.end_sequence) return std::nullopt;
  const std::uint64_t counted = lost_rows(start);
  intact_[start] = intact;
  if (!segment->sealed) needs_new_segment_ = true;
  return lost_rows(start) - std::min(counted, lost_rows(start));
}

bool SegmentIndex::note_readable(Position start, bool readable) const {
  const Lock lock(mutex_);
  if (readable) return unreadable_.erase(start) != 0;
  return starting_at(start) != nullptr && unreadable_.insert(start).second;
}

void SegmentIndex::note_size(Position start, std::uint64_t bytes) {
  const Lock lock(mutex_);
  const auto found = std::ranges::lower_bound(segments_, start, {}, start_of);
  if (found == segments_.end() || found->head.start != start || !found->sealed) return;
  found->missing_bytes = found->extent.bytes - std::min(found->extent.bytes, bytes);
}

Losses SegmentIndex::losses() const {
  const Lock lock(mutex_);
  Losses losses{removed_lost_rows_, unreadable_.size()};
  for (const auto& [start, intact] : intact_) losses.rows += lost_rows(start);
  return losses;
}

void SegmentIndex::on_progress(std::function<void()> action) {
  const Lock lock(mutex_);
  on_progress_ = std::move(action);
}

void SegmentIndex::report_progress() const {
  std::function<void()> action;
  {
    const Lock lock(mutex_);
    action = on_progress_;
  }
  if (action) action();
}

}  // namespace lem::server
