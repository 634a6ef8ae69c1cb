#include "server/fanout/feed_scheduler.hpp"

#include <utility>

#include "proto/native/framing.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

/// A feed that has been behind for this long may leap.
constexpr Duration leap_patience = 3s;
/// Backlogs smaller than this together are sent in order, which takes a few seconds on the thinnest links.
constexpr std::size_t small_backlog = 4096;

MessageSink sink_for(const Output& out, FeedTraffic& traffic) {
  return [&bytes = out.bytes, &traffic](const native::Message& message) {
    const std::size_t before = bytes.size();
    native::put_message(bytes, message);
    if (std::holds_alternative<native::FrameMessage>(message)) traffic.add_frame(bytes.size() - before);
  };
}

template <class Ref>
Ref take_first(std::deque<Ref>& queue) {
  const Ref entry = queue.front();
  queue.pop_front();
  entry->queued = false;
  return entry;
}

}  // namespace

// Feeds go first, since a stream may wake one until it has gone.
FeedScheduler::~FeedScheduler() {
  {
    const Lock lock(mutex_);
    entries_.splice(entries_.end(), added_);
  }
  for (Entry& entry : entries_) entry.feed.reset();
}

FeedScheduler::EntryRef FeedScheduler::make_entry(std::list<Entry>& list, Entry entry) {
  const auto made = list.insert(list.end(), std::move(entry));
  made->handle = native::Handle{++handles_};
  made->feed = std::make_unique<Feed>(made->stream, request_, made->handle, std::nullopt, [this, made] { wake(made); });
  return made;
}

void FeedScheduler::add(const std::shared_ptr<Stream>& stream, const std::vector<native::Cursor>& cursors,
                        Quota::Ticket ticket) {
  std::list<Entry> added;
  const auto backlogs = std::make_shared<Quota>(native::max_backlogs);
  const auto current = make_entry(added, {stream, backlogs, std::move(ticket)});
  for (const native::Cursor& cursor : cursors) {
    (cursor.backlog ? make_entry(added, {stream, backlogs, backlogs->take()}) : current)->feed->resume(cursor);
  }
  const Lock lock(mutex_);
  for (auto entry = added.begin(); entry != added.end(); ++entry) woken_.push_back(entry);
  added_.splice(added_.end(), added);
  wake_();
}

void FeedScheduler::wake(EntryRef entry) {
  const Lock lock(mutex_);
  if (std::exchange(entry->woken, true)) return;
  woken_.push_back(entry);
  wake_();
}

std::optional<FeedScheduler::EntryRef> FeedScheduler::take_woken() {
  const Lock lock(mutex_);
  entries_.splice(entries_.end(), added_);
  if (woken_.empty()) return std::nullopt;
  const EntryRef entry = woken_.front();
  woken_.pop_front();
  entry->woken = false;
  return entry;
}

void FeedScheduler::queue(std::deque<EntryRef>& queue, EntryRef entry) {
  entry->queued = true;
  // For the journal too, current rows come before backlogs.
  const bool first = &queue == &readers_ && !entry->feed->is_backlog();
  queue.insert(
      first ? std::ranges::find_if(queue, [](EntryRef other) { return other->feed->is_backlog(); }) : queue.end(),
      entry);
}

std::size_t FeedScheduler::share(const Output& out) const {
  return std::clamp(link_.size() / 4, LinkWindow::smallest, out.budget / 4);
}

Instant FeedScheduler::produce(const Output& out, Instant now) {
  const bool is_open = link_.is_open(out.offset);
  Quota no_reads(0);
  constexpr std::size_t max_turns = 4096;
  for (std::size_t turn = 0; turn < max_turns && !out.is_full(); ++turn) {
    if (!readers_.empty() && reads_.used() < reads_.limit()) {
      serve(take_first(readers_), out, LinkWindow::smallest, reads_, now);
    } else if (const auto woken = take_woken()) {
      serve_woken(*woken, out, now);
    } else if (!waits_for_link()) {
      return never;
    } else if (behind_.empty() && awaited_ != 0 && now < awaited_until_) {
      return awaited_until_;
    } else if (is_open && link_.room(out.end()) != 0) {
      const EntryRef entry = take_first(behind_.empty() ? backlogs_ : behind_);
      try_leap(entry, out, now);
      serve(entry, out, share(out), no_reads, now);
    } else {
      // The socket does not say when its bytes have arrived, so it is asked, and less often the longer they take.
      return now + std::clamp<Duration>(link_.wait(now) / 8, 1ms, 250ms);
    }
  }
  wake_();
  return now;
}

void FeedScheduler::serve_woken(EntryRef entry, const Output& out, Instant now) {
  if (entry->queued) return;
  if (!entry->behind_since) try_leap(entry, out, now);
  settle(*entry);
  const std::size_t own = entry->traffic.bytes_on_the_way();
  if (entry->feed->is_backlog() || entry->behind_since || own >= link_.size()) {
    entry->behind_since = entry->behind_since.value_or(now);
    queue(entry->feed->is_backlog() ? backlogs_ : behind_, entry);
  } else {
    Quota no_reads(0);
    serve(entry, out, std::min(link_.size() - own, out.budget / 4), no_reads, now);
  }
}

void FeedScheduler::serve(EntryRef entry, const Output& out, std::size_t budget, Quota& reads, Instant now) {
  using Progress = Feed::Progress;
  Feed& feed = *entry->feed;
  const std::size_t start = out.bytes.size();
  const bool had_parts = !entry->long_messages.empty();
  if (had_parts) {
    put_part(*entry, out);
  } else {
    entry->progress = feed.produce(sink_for(out, entry->traffic), budget, reads, now);
    entry->traffic.set_rows(feed.rows_sent());
    hold_if_long(*entry, out, start);
  }
  entry->traffic.add(out.end(), out.bytes.size() - start, entry->long_messages.empty());
  // It may have been woken while its parts were going out.
  const bool has_more = !entry->long_messages.empty() || (had_parts && entry->progress != Progress::ended);
  const Progress progress = has_more ? Progress::more : entry->progress;
  if ((progress == Progress::ended || (feed.rows_sent() != 0 && entry->long_messages.empty())) &&
      std::exchange(entry->awaited, false))
    --awaited_;
  const bool keeps_up = progress == Progress::idle && !feed.reading_history();
  if (!last_kept_up_ || (keeps_up && out.bytes.size() != start)) last_kept_up_ = now;
  entry->behind_since = keeps_up ? std::nullopt : std::optional(entry->behind_since.value_or(now));
  if (progress == Progress::more) queue(feed.is_backlog() ? backlogs_ : behind_, entry);
  if (progress == Progress::needs_turn) queue(readers_, entry);
  if (progress == Progress::ended) remove(entry);
}

void FeedScheduler::hold_if_long(Entry& entry, const Output& out, std::size_t start) {
  constexpr std::size_t one_packet = 1400;
  constexpr std::size_t max_long_bytes = std::size_t{4} << 20U;
  const ByteView messages = ByteView(out.bytes).subspan(start);
  if (!takes_parts_ || messages.size() <= std::max(link_.size(), one_packet) || long_bytes_ >= max_long_bytes) return;
  put_bytes(entry.long_messages, messages);
  long_bytes_ += messages.size();
  out.bytes.resize(start);
}

void FeedScheduler::put_part(Entry& entry, const Output& out) {
  const ByteView rest = ByteView(entry.long_messages).subspan(entry.parts_sent);
  const ByteView part = rest.first(std::min(rest.size(), share(out)));
  const bool last = part.size() == rest.size();
  native::put_message(out.bytes, native::Part{entry.handle, {part.begin(), part.end()}, last});
  entry.parts_sent += part.size();
  if (!last) return;
  long_bytes_ -= std::exchange(entry.long_messages, {}).size();
  entry.parts_sent = 0;
}

void FeedScheduler::try_leap(EntryRef entry, const Output& out, Instant now) {
  // The subscriber must have all of the feed's earlier messages before it hears of the leap.
  if (!live_first_ || !entry->long_messages.empty() || !std::exchange(entry->may_leap, false)) return;
  if (entry->feed->is_backlog() || request_.window.until.value_or(Timestamp::max()) <= wall_time()) return;
  const bool has_backlog = entry->backlogs->used() != 0;
  Quota::Ticket ticket = entry->backlogs->take();
  const std::size_t least = std::max(small_backlog / entries_.size(), LinkWindow::smallest);
  auto point = ticket ? entry->feed->leap(sink_for(out, entry->traffic), least, now) : std::nullopt;
  if (!point) {
    if (has_backlog && entry->feed->rows_sent() == 0) await(*entry, now);
    return;
  }
  if (std::exchange(entry->awaited, false)) --awaited_;
  const auto current = make_entry(entries_, {.stream = entry->stream,
                                             .backlogs = entry->backlogs,
                                             .ticket = std::exchange(entry->ticket, std::move(ticket)),
                                             .may_leap = false});
  current->feed->begin_at(std::move(*point));
  current->traffic.go_on_from(entry->traffic);
  await(*current, now);
  const Lock lock(mutex_);
  woken_.push_back(current);
}

void FeedScheduler::await(Entry& current, Instant now) {
  constexpr Duration longest = 3s;
  if (current.feed->reader().last_arrival() + longest < now) return;
  if (!std::exchange(current.awaited, true)) ++awaited_;
  awaited_until_ = std::max(awaited_until_, now + std::min<Duration>(current.stream->max_latency() + 500ms, longest));
}

void FeedScheduler::settle(Entry& entry) const {
  entry.traffic.settle(link_.delivered());
  entry.feed->reader().report_on_the_way(entry.traffic.rows_on_the_way());
}

void FeedScheduler::remove(EntryRef entry) {
  entry->feed.reset();
  const Lock lock(mutex_);
  std::erase(woken_, entry);
  entries_.erase(entry);
}

void FeedScheduler::review(Instant now) {
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
    settle(*entry);
    // A chunk can take a thin link many minutes, for which the other streams must not wait.
    if (!readers_.empty() && entry->queued) entry->feed->give_way();
    const bool lags = entry->behind_since && now >= *entry->behind_since + leap_patience;
    if (live_first_ && lags && !entry->feed->is_backlog()) {
      entry->may_leap = true;
      entry->behind_since = now;
    }
    // A window can also end because time passes, which wakes nobody.
    if (request_.window.until) wake(entry);
  }
  if (!readers_.empty()) wake_();
}

bool FeedScheduler::all_are_behind(Instant now) const {
  return !live_first_ && waits_for_link() && now >= last_kept_up_.value_or(now) + 5s;
}

double FeedScheduler::take_bytes_made() {
  if (request_.window.until.value_or(Timestamp::max()) <= wall_time()) return 0;
  double bytes = 0;
  for (Entry& entry : entries_) {
    if (!entry.feed->is_backlog()) bytes += entry.traffic.take_bytes_made(entry.feed->reader().released_rows());
  }
  return bytes;
}

bool FeedScheduler::empty() const {
  const Lock lock(mutex_);
  return entries_.empty() && added_.empty();
}

bool FeedScheduler::drained() const {
  const Lock lock(mutex_);
  return woken_.empty() && !is_behind();
}

}  // namespace lem::server
