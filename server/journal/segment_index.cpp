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
    total.bytes += segment.extent.bytes;
    total.rows += segment.source_rows().size();
    if (!segment.head.timed) continue;
    total.earliest = std::min(total.earliest, segment.extent.earliest);
    total.latest = std::max(total.latest, segment.extent.latest);
  }
  return total;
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
    segments_.insert(found, segment);
  } else {
    found->extent = segment.extent;
    found->sealed = segment.sealed;
  }
}

void SegmentIndex::erase(Position start) {
  const Lock lock(mutex_);
  const auto found = std::ranges::lower_bound(segments_, start, {}, start_of);
  if (found != segments_.end() && found->head.start == start) segments_.erase(found);
}

void SegmentIndex::mark_durable(const Segment& segment) {
  const Lock lock(mutex_);
  durable_.add(segment.head.source, segment.source_rows());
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
