#include "server/journal/series.hpp"

#include <algorithm>

namespace lem::server {
namespace {

Position start_of(const Segment& segment) {
  return segment.head.start;
}

}  // namespace

std::optional<Segment> Series::find(Position cursor) const {
  const std::lock_guard guard(mutex_);
  auto found = std::ranges::upper_bound(segments_, cursor, {}, start_of);
  if (found != segments_.begin() && cursor < std::prev(found)->end()) --found;
  return found == segments_.end() ? std::nullopt : std::optional(*found);
}

std::optional<Segment> Series::newest() const {
  const std::lock_guard guard(mutex_);
  return segments_.empty() ? std::nullopt : std::optional(segments_.back());
}

Holding Series::holding() const {
  const std::lock_guard guard(mutex_);
  Holding total{.segments = segments_.size()};
  for (const Segment& segment : segments_) {
    total.bytes += segment.extent.bytes;
    total.rows += segment.source_rows().size();
    if (!segment.head.timed) continue;
    total.earliest = std::min(total.earliest, segment.extent.earliest);
    total.latest = std::max(total.latest, segment.extent.latest);
  }
  return total;
}

proto::SourceRows Series::safe() const {
  const std::lock_guard guard(mutex_);
  return safe_;
}

std::uint64_t Series::first_unsafe(SourceId source, std::uint64_t row) const {
  const std::lock_guard guard(mutex_);
  return safe_.first_missing(source, row);
}

Position Series::written() const {
  const std::lock_guard guard(mutex_);
  return written_;
}

void Series::put(const Segment& segment) {
  const std::lock_guard guard(mutex_);
  written_ = std::max(written_, segment.end());
  const auto found = std::ranges::lower_bound(segments_, segment.head.start, {}, start_of);
  if (found == segments_.end() || found->head.start != segment.head.start) {
    segments_.insert(found, segment);
  } else {
    found->extent = segment.extent;
    found->sealed = segment.sealed;
  }
}

void Series::erase(Position start) {
  const std::lock_guard guard(mutex_);
  const auto found = std::ranges::lower_bound(segments_, start, {}, start_of);
  if (found != segments_.end() && found->head.start == start) segments_.erase(found);
}

void Series::mark_safe(const Segment& segment) {
  const std::lock_guard guard(mutex_);
  safe_.add(segment.head.source, segment.source_rows());
}

void Series::on_progress(std::function<void()> action) {
  const std::lock_guard guard(mutex_);
  on_progress_ = std::move(action);
}

void Series::report_progress() const {
  std::unique_lock guard(mutex_);
  const auto action = on_progress_;
  guard.unlock();
  if (action) action();
}

}  // namespace lem::server
