#include "server/devices/feeds/merger.hpp"

#include <utility>

#include "core/base/text.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;
using Match = RecentRows::Match;

constexpr std::size_t max_held_rows = 1024;
/// The rate to reckon with where a device gives none, or one that no device has.
constexpr double usual_rate = 120;
constexpr double highest_rate = 1000;

}  // namespace

FeedMerger::State FeedMerger::state() const {
  const Lock lock(mutex_);
  State state{.last_measurement = last_measurement_, .level = level_};
  for (const Feed& feed : feeds_) {
    state.links.push_back(feed.terms.link);
    state.spans.emplace_back(feed.first_heard, feed.last_heard);
  }
  return state;
}

std::pair<std::size_t, std::size_t> FeedMerger::compare(const Rows& rows, const RowReader& reader) const {
  const Lock lock(mutex_);
  std::pair<std::size_t, std::size_t> counts;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const RowMark mark = reader.mark(rows, row);
    const Match match = recent_.compare(mark, resolution_ + reader.resolution());
    counts.first += match == Match::agrees && !reader.is_dead(mark) ? 1 : 0;
    counts.second += match == Match::differs ? 1 : 0;
  }
  return counts;
}

FeedId FeedMerger::join(Terms terms) {
  const Lock lock(mutex_);
  Feed feed{.id = FeedId{++joined_}, .terms = std::move(terms), .bit = 1};
  if (const auto before = std::exchange(latest_terms_, feed.terms);
      before && (before->schema != feed.terms.schema || before->rate != feed.terms.rate)) {
    release(never);
    if (before->link != feed.terms.link) feed.covered_until = edge_;
    feeds_.clear();
    lease_.reset();
  }
  std::erase_if(feeds_, [&](const Feed& other) { return other.terms.link == feed.terms.link; });
  if (feeds_.size() == max_feeds) feeds_.erase(std::ranges::min_element(feeds_, {}, &Feed::last_heard));
  while (std::ranges::find(feeds_, feed.bit, &Feed::bit) != feeds_.end()) feed.bit <<= 1U;
  recent_.forget_feed(feed.bit);
  log::info("stream {}: {} sends {} channels at {:g} frames a second{}", quote(stream_), feed.terms.peer,
            feed.terms.schema.channels.size(), feed.terms.rate, feeds_.empty() ? "" : ", as a further feed");
  const Magnitudes own = feed.terms.reader.resolution();
  resolution_ = feeds_.empty()
                    ? own
                    : Magnitudes{std::max(resolution_.volts, own.volts), std::max(resolution_.amperes, own.amperes)};
  last_measurement_ = std::max(last_measurement_, feed.terms.last_measurement);
  feeds_.push_back(std::move(feed));
  modified_ = {};
  on_feeds_changed();
  return feeds_.back().id;
}

void FeedMerger::leave(FeedId feed) {
  const Lock lock(mutex_);
  const auto found = std::ranges::find(feeds_, feed, &Feed::id);
  if (found == feeds_.end()) return;
  release(never);
  feeds_.erase(found);
  on_feeds_changed();
}

void FeedMerger::on_feeds_changed() {
  differing_ = 0;
  if (feeds_.empty()) {
    lease_.reset();
    return;
  }
  constexpr std::size_t fewest = 16;
  recent_.set_capacity(
      std::max<std::size_t>(fewest, (feeds_.size() > 1 ? shared_memory_time : memory_time) / period()));
  const auto warned = std::ranges::find_if(feeds_, [](const Feed& feed) { return !feed.warning.empty(); });
  if (lease_) lease_->describe({feeds_[0].terms.peer, feeds_.size(), warned != feeds_.end() ? warned->warning : ""});
}

Duration FeedMerger::period() const {
  const double rate = feeds_[0].terms.rate;
  return std::chrono::duration_cast<Duration>(1s / (rate > 0 ? std::min(rate, highest_rate) : usual_rate));
}

bool FeedMerger::add(FeedId id, const Rows& rows, ArrivalSpan arrival, const DescriptionPtr& device) {
  const Lock lock(mutex_);
  constexpr std::size_t few = 8;
  if (feeds_.size() > 1 && differing_ >= std::max<std::size_t>(few, 500ms / period())) {
    log::warning("stream {}: the rows from {} have come to differ from those from {}, so they are not one PMU's",
                 quote(stream_), feeds_.back().terms.peer, feeds_.front().terms.peer);
    feeds_.pop_back();
    on_feeds_changed();
  }
  const auto feed = std::ranges::find(feeds_, id, &Feed::id);
  if (feed == feeds_.end()) return false;
  const std::size_t replayed = feed->first_heard == never ? count_replayed(rows, feed->terms.reader) : 0;
  feed->first_heard = std::min(feed->first_heard, arrival.earliest);
  feed->last_heard = arrival.latest;
  feed->device = device;
  if (const auto level = feed->terms.reader.level(rows)) level_ = level;

  Rows passing;  // stays empty if all pass
  std::size_t run = 0;
  std::uint64_t duplicates = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const RowMark mark = feed->terms.reader.mark(rows, row);
    if (!mark.is_filler()) last_measurement_ = arrival.latest;
    if (row < replayed || !is_new(*feed, mark)) {
      ++duplicates;
    } else if (held_.empty() && !must_wait(mark.time, mark.is_usable(), arrival.latest)) {
      advance(mark.time);
      continue;
    } else {
      Held held{.arrival = arrival, .usable = mark.is_usable()};
      held.row.append(rows, row, 1);
      hold(std::move(held));
    }
    if (row > run) passing.append(rows, run, row - run);
    run = row + 1;
  }
  if (run != 0 && run < rows.size()) passing.append(rows, run, rows.size() - run);
  append(run == 0 ? rows : passing, arrival);
  if (duplicates != 0) count(Drop::duplicate, duplicates);
  release(arrival.latest);
  return true;
}

std::size_t FeedMerger::count_replayed(const Rows& rows, const RowReader& reader) const {
  std::size_t old = 0;
  while (old < rows.size() && rows.times[old] < recent_.forgotten_until()) ++old;
  // Unless they lead up to rows that agree, they are from a clock that is behind.
  for (std::size_t row = old; old != 0 && row < rows.size(); ++row) {
    if (recent_.compare(reader.mark(rows, row), resolution_ + resolution_) == Match::agrees) return old;
  }
  return 0;
}

bool FeedMerger::is_new(Feed& feed, RowMark mark) {
  feed.last_time = mark.time;
  if (feed.covered_until && mark.time <= *feed.covered_until && mark.time > *feed.covered_until - memory_time)
    return false;
  feed.covered_until.reset();
  mark.feeds = feed.bit;
  const Match match = recent_.add(mark, resolution_ + resolution_);
  if (match == Match::agrees && differing_ > 0) --differing_;
  if (match == Match::differs) ++differing_;
  return match == Match::unknown || match == Match::differs;
}

bool FeedMerger::must_wait(Timestamp time, bool usable, Instant now) const {
  if (feeds_.size() < 2 || !edge_ || (usable && time <= *edge_ + period() * 3 / 2)) return false;
  const Instant lately = now - 2s - 3 * period();
  return std::ranges::any_of(feeds_,
                             [&](const Feed& feed) { return feed.last_time < time && feed.last_heard > lately; });
}

void FeedMerger::hold(Held held) {
  const auto time_of = [](const Held& one) { return one.row.times[0]; };
  const auto first = std::ranges::lower_bound(held_, time_of(held) - RecentRows::time_tolerance, {}, time_of);
  const auto end = std::ranges::upper_bound(held_, time_of(held) + RecentRows::time_tolerance, {}, time_of);
  const auto filler = std::ranges::find(first, end, false, &Held::usable);
  if (held.usable && filler != end) {
    held.arrival.extend(filler->arrival);
    *filler = std::move(held);
    count(Drop::duplicate, 1);
  } else {
    const auto place = std::ranges::upper_bound(held_, time_of(held), {}, time_of);
    held_.insert(place, std::move(held));
  }
}

Instant FeedMerger::release(Instant now) {
  if (held_.empty()) return never;
  const Duration patience = (lease_ ? lease_->stream().max_latency() : Duration{}) * 3 / 4;
  // A row that is due takes along all that must go before it.
  std::size_t due = held_.size() - std::min(held_.size(), max_held_rows);
  for (std::size_t i = due; i < held_.size(); ++i) due = held_[i].arrival.earliest + patience <= now ? i + 1 : due;
  Rows rows;
  ArrivalSpan arrival{never, Instant{}};
  for (; !held_.empty(); held_.pop_front()) {
    const Held& next = held_.front();
    if (rows.size() >= due && must_wait(next.row.times[0], next.usable, now)) break;
    advance(next.row.times[0]);
    rows.append(next.row);
    arrival.extend(next.arrival);
  }
  append(rows, arrival);
  Instant next = never;
  for (const Held& held : held_) next = std::min(next, held.arrival.earliest + patience);
  return next;
}

Instant FeedMerger::tick(Instant now) {
  const Lock lock(mutex_);
  return release(now);
}

// A row that fills an old hole leaves the edge where it is, but a clock that has been set back moves it.
void FeedMerger::advance(Timestamp time) {
  if (!edge_ || time > *edge_ || time < *edge_ - shared_memory_time) edge_ = time;
}

void FeedMerger::follow_provenance(const Rows& rows) {
  const bool is_relayed = modified_.add(rows, feeds_[0].terms.rate);
  if (is_relayed != std::exchange(is_relayed_, is_relayed)) {
    log::info("stream {}: STAT {} that its data is modified", quote(stream_), is_relayed ? "says" : "no longer says");
    lease_.reset();
  }
  const DescriptionPtr& device = feeds_[0].device;
  if (device == device_) return;
  if (!device || !device_ || *device != *device_) lease_.reset();
  device_ = device;
}

void FeedMerger::take_lease() {
  const Terms& terms = feeds_[0].terms;
  Schema schema = terms.schema;
  if (device_) describe(schema, *device_);
  for (Channel& channel : schema.channels) channel.is_decoded = is_relayed_;
  const auto is_unusable = [reader = terms.reader](const Rows& some, std::size_t row) {
    return reader.is_unusable(some, row);
  };
  lease_.emplace(intake_.streams.attach(
      stream_, {.schema = std::move(schema), .rate = terms.rate, .protocol = "c37118", .is_unusable = is_unusable}));
  on_feeds_changed();
}

void FeedMerger::append(const Rows& rows, ArrivalSpan arrival) {
  if (rows.empty()) return;
  follow_provenance(rows);
  try {
    if (!lease_ && arrival.latest >= retry_) take_lease();
    if (lease_) lease_->append(rows, arrival);
  } catch (const Error& error) {
    log::warning("dropping the rows of stream {} from {}: {}", quote(stream_), feeds_[0].terms.peer, error.what());
    lease_.reset();
    retry_ = arrival.latest + 1s;
  }
  if (!lease_) count(Drop::refused, rows.size());
}

void FeedMerger::set_warning(FeedId feed, std::string warning) {
  const Lock lock(mutex_);
  const auto found = std::ranges::find(feeds_, feed, &Feed::id);
  if (found == feeds_.end()) return;
  found->warning = std::move(warning);
  on_feeds_changed();
}

void FeedMerger::count_drop(Drop reason, std::uint64_t amount) {
  const Lock lock(mutex_);
  count(reason, amount);
}

void FeedMerger::count(Drop reason, std::uint64_t amount) {
  lease_ ? lease_->stream().count_drop(reason, amount) : intake_.drops.add(reason, amount);
}

Duration FeedMerger::batching() const {
  const Lock lock(mutex_);
  return lease_ ? lease_->stream().batching() : Duration{};
}

}  // namespace lem::server
