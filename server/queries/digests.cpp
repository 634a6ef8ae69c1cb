#include "server/queries/digests.hpp"

#include <algorithm>
#include <cmath>

namespace lem::server::queries {
namespace {

using events::Event;
using overview::Overview;

/// The detector sees this much of the segment before, for its references and its slowest windows.
constexpr double lead_in_seconds = 600;
constexpr std::size_t largest_overview = std::size_t{4} << 20U;

}  // namespace

std::size_t keep_largest(std::vector<Event>& events) {
  constexpr std::size_t most = Digest::most_events_of_a_kind;
  events::consolidate(events);
  if (events.size() <= most) return 0;
  std::ranges::sort(events, {}, [](const Event& one) { return std::pair(-std::abs(one.size), one.start); });
  std::map<events::EventKind, std::size_t> counts;
  const std::size_t dropped = std::erase_if(events, [&](const Event& one) { return ++counts[one.kind] > most; });
  events::consolidate(events);
  return dropped;
}

Digest DigestMaker::make(std::size_t segment, const native::Window& window) {
  const std::vector<Segment>& segments = replay_.segments();
  if (segment != next_) schema_ = {};
  if (segment != next_ && segment != 0) {
    const Timestamp end = segments[segment - 1].extent.last_time;
    replay_.read(segment - 1, [&](const Schema& schema, const Rows& rows) {
      std::vector<Event> of_that_segment;
      if (seconds_between(rows.times.back(), end) < lead_in_seconds) search(schema, rows, of_that_segment);
    });
  }
  next_ = segment + 1;

  Digest digest;
  const auto trim = [&] {
    std::erase_if(digest.events, [&](const Event& event) { return !window.overlaps(event.start, event.end); });
    digest.omitted_events += keep_largest(digest.events);
  };
  overview::Columns columns;
  replay_.read(segment, [&](const Schema& schema, const Rows& rows) {
    if (columns.empty()) columns = digest.overview.emplace(schema.channels, Digest::fine).columns_in(schema.channels);
    if (digest.overview) digest.overview->add(rows, columns);
    if (digest.overview && digest.overview->bytes() > largest_overview) digest.overview.reset();
    search(schema, rows, digest.events);
    if (digest.events.size() > 10 * Digest::most_events_of_a_kind) trim();
  });
  if (detector_ && !columns.empty()) {
    if (next_ == segments.size()) detector_->finish(digest.events);
    std::ranges::move(detector_->under_way(), std::back_inserter(digest.events));
  }
  trim();
  return digest;
}

void DigestMaker::search(const Schema& schema, const Rows& rows, std::vector<Event>& found) {
  if (schema != schema_) {
    schema_ = schema;
    detector_.reset();
    if (events::can_search(schema)) detector_.emplace(schema, events::Thresholds{});
  }
  if (detector_) detector_->add(rows, found);
}

std::size_t DigestCache::Entry::bytes() const {
  std::size_t sum = 2 * (sizeof(Entry) + key.first.size() + key.second.size());
  for (const Event& event : digest.events) sum += sizeof(Event) + 2 * event.channels.size() * sizeof(std::string);
  if (digest.overview) sum += digest.overview->bytes() + digest.overview->channels().size() * 2 * sizeof(Channel);
  return sum;
}

const Digest* DigestCache::find(const std::string& view, const Segment& segment, Instant now) {
  const auto place = places_.find({view, segment.path});
  if (place == places_.end() || place->second->end != segment.end()) return nullptr;
  Entry& entry = *place->second;
  entry.used = now;
  list_of(entry).splice(list_of(entry).end(), list_of(entry), place->second);
  return &entry.digest;
}

const Digest& DigestCache::put(const std::string& view, const Segment& segment, Digest digest, Instant now) {
  Entry entry{{view, segment.path}, segment.end(), std::move(digest), now};
  if (const auto old = places_.find(entry.key); old != places_.end()) erase(old->second);
  // The coarse ones get up to half, so that a look at a whole journal leaves room for closer ones.
  for (const std::size_t needed = entry.bytes(); bytes_ + needed > max_bytes_ && !places_.empty();)
    fine_.empty() || coarse_bytes_ > max_bytes_ / 2 ? erase(coarse_.begin()) : coarsen_oldest();
  bytes_ += entry.bytes();
  const auto added = fine_.insert(fine_.end(), std::move(entry));
  places_[added->key] = added;
  return added->digest;
}

void DigestCache::forget(Instant instant) {
  for (Entries* entries : {&fine_, &coarse_}) {
    while (!entries->empty() && entries->front().used < instant) erase(entries->begin());
  }
}

void DigestCache::erase(Entries::iterator entry) {
  bytes_ -= entry->bytes();
  if (entry->is_coarse) coarse_bytes_ -= entry->bytes();
  places_.erase(entry->key);
  list_of(*entry).erase(entry);
}

void DigestCache::coarsen_oldest() {
  Entry& entry = fine_.front();
  bytes_ -= entry.bytes();
  if (std::optional<Overview>& minutes = entry.digest.overview) {
    Overview coarser(minutes->channels(), Digest::coarse);
    const overview::Columns columns = coarser.columns_in(minutes->channels());
    for (const auto& [start, interval] : minutes->intervals) coarser.add(start, interval, columns);
    minutes = std::move(coarser);
  }
  entry.is_coarse = true;
  bytes_ += entry.bytes();
  coarse_bytes_ += entry.bytes();
  coarse_.splice(coarse_.end(), fine_, fine_.begin());
}

}  // namespace lem::server::queries
