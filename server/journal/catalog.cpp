#include "server/journal/catalog.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "server/base/log.hpp"
#include "server/journal/age_clock.hpp"
#include "server/journal/segment_check.hpp"

namespace lem::server {
namespace {

std::string describe_damage(const FoundSegment& found) {
  if (!found.file_size) return "the file is missing";
  return fmt::format("only {} of its {} bytes can be read", found.intact->bytes,
                     std::max(found.segment.extent.bytes, *found.file_size));
}

}  // namespace

SegmentIndexPtr Catalog::index(const std::string& stream) {
  const Lock lock(mutex_);
  SegmentIndexPtr& found = indexes_[stream];
  if (!found) found = std::make_shared<SegmentIndex>(stream, store_);
  return found;
}

std::vector<SegmentIndexPtr> Catalog::all() const {
  const Lock lock(mutex_);
  std::vector<SegmentIndexPtr> result;
  result.reserve(indexes_.size());
  for (const auto& [name, one] : indexes_) result.push_back(one);
  return result;
}

std::size_t Catalog::size() const {
  const Lock lock(mutex_);
  return indexes_.size();
}

std::optional<Duration> Catalog::reach() const {
  const Lock lock(mutex_);
  return reach_;
}

Losses Catalog::losses() const {
  const Lock lock(mutex_);
  Losses total = unindexed_losses_;
  for (const auto& [name, one] : indexes_) total += one->losses();
  return total;
}

std::vector<std::pair<SegmentIndexPtr, Segment>> Catalog::adopt(const FoundStore& found, Timestamp now) {
  std::vector<std::pair<SegmentIndexPtr, Segment>> open;
  for (const auto& [name, stream] : found.streams) {
    const SegmentIndexPtr owner = index(name);
    owner->remove_before(stream.kept_from);
    for (const auto& [start, one] : stream.segments) {
      Segment segment = one.segment;
      segment.extent.arrival = std::min(segment.extent.arrival, now);
      if (segment.sealed) segment.extent.bytes = std::max(segment.extent.bytes, one.file_size.value_or(0));
      owner->put(segment);
      owner->note_size(start, one.file_size.value_or(0));
      owner->mark_durable(segment);
      if (!segment.sealed) open.emplace_back(owner, segment);
    }
    // What a segment has lost depends on the next one, so all are indexed first.
    for (const auto& [start, one] : stream.segments) {
      if (one.damaged()) report_damage(*owner, one.segment, *one.intact, describe_damage(one));
    }
    rates_.emplace(name, owner->bytes_written());
  }
  for (const auto& [path, file] : found.unreadable) {
    if (file.may_be_whole) {
      log::error("journal: leaving out a segment: {}", file.reason);
    } else {
      log::error("journal: all {} bytes of {} are lost: {}", file.size, quote(path), file.reason);
      unreadable_.push_back({path, file.size + file_overhead, now});
    }
  }
  const Lock lock(mutex_);
  unindexed_losses_.files = found.unreadable.size();
  return open;
}

void Catalog::forget_empty_indexes() {
  const Lock lock(mutex_);
  for (auto entry = indexes_.begin(); entry != indexes_.end();) {
    if (entry->second.use_count() > 1 || entry->second->newest()) {
      ++entry;
      continue;
    }
    unindexed_losses_ += entry->second->losses();
    rates_.erase(entry->first);
    entry = indexes_.erase(entry);
  }
}

std::vector<std::string> Catalog::expire(const Retention& retention, Timestamp now) {
  forget_empty_indexes();
  std::vector<std::string> paths = expire_segments(all(), retention, now);
  take_stock(retention);
  // Files that nobody can read are kept for the operator, but only in room that no stream needs.
  for (const Unreadable& file : unreadable_) bytes_ += file.disk_bytes;
  while (!unreadable_.empty() &&
         (bytes_ > retention.max_size ||
          (unreadable_.front().found > clock_was_set && unreadable_.front().found < now - retention.max_age))) {
    bytes_ -= unreadable_.front().disk_bytes;
    paths.push_back(std::move(unreadable_.front().path));
    unreadable_.pop_front();
  }
  return paths;
}

void Catalog::measure_rates(Instant now) {
  for (const SegmentIndexPtr& one : all()) rates_[one->stream()].update(one->bytes_written(), now);
}

void Catalog::take_stock(const Retention& retention) {
  std::vector<StreamDemand> demands;
  std::uint64_t total = 0;
  bool measuring = false;
  bool measured = false;
  for (const SegmentIndexPtr& one : all()) {
    const auto rate = rates_[one->stream()].bytes_per_second();
    measuring = measuring || !rate;
    measured = measured || rate > 0;
    total += demands.emplace_back(StreamDemand{disk_bytes(one->totals()), rate.value_or(0)}).bytes;
  }
  bytes_ = total;
  const Lock lock(mutex_);
  reach_ = measuring && !measured ? std::nullopt : std::optional(shortest_reach(demands, retention));
}

}  // namespace lem::server
