#include "server/fanout/subscription.hpp"

#include <utility>

#include "core/base/text.hpp"
#include "proto/native/framing.hpp"

namespace lem::server {
namespace {

/// A glob just gets what it may of its matches. A name that is spelled out and forbidden is refused, whether or not it
/// exists.
void check_rights(const Patterns& wanted, const Rights& rights) {
  for (const Pattern& pattern : wanted.all()) {
    const std::string& stream = pattern.stream_glob();
    const std::string& channel = pattern.channel_glob();
    const bool forbidden =
        rights.read.empty() ||
        (is_plain(stream) && !(is_plain(channel) ? rights.read.matches(stream, channel) : rights.read.matches(stream)));
    if (!forbidden) continue;
    throw Error(ErrorKind::refused, fmt::format("the token {} may not read {}", quote(rights.name),
                                                quote(fmt::format("{}/{}", stream, channel))));
  }
}

}  // namespace

Subscription::Subscription(const Fanout& fanout, const native::Subscribe& subscribe, const Rights& rights,
                           std::function<void()> wake, RecodingObserver on_recoding)
    : fanout_(fanout),
      request_{.patterns = Patterns(subscribe.patterns),
               .readable = rights.read,
               .store = subscribe.exact ? Store::originals : Store::frames,
               .window = subscribe.window,
               .reader = fanout.subscribers.new_id(),
               .since = std::min(subscribe.since.value_or(fanout.streams.next_epoch()), fanout.streams.next_epoch()),
               .codec_version = subscribe.codec_version,
               .on_recoding = std::move(on_recoding)},
      wake_(std::move(wake)),
      observer_([this](const std::shared_ptr<Stream>& stream) { add(stream); }) {
  if (request_.patterns.empty()) throw Error(ErrorKind::invalid, "a subscription needs at least one pattern");
  check_rights(request_.patterns, rights);
  if (subscribe.exact && !fanout.streams.keeps_originals()) {
    throw Error(ErrorKind::refused, "this daemon keeps no originals: its [originals] has enabled = false");
  }
  for (const native::Cursor& cursor : subscribe.cursors) {
    // An epoch that has not happened here comes from another gateway's past.
    if (cursor.position.epoch >= fanout.streams.next_epoch()) continue;
    resume_.emplace(cursor.stream, Bookmark{cursor.position, true, cursor.row, Timestamp::min(), cursor.source,
                                            cursor.source_row, cursor.layout_checksum});
  }
  fanout_.streams.observe(observer_);
}

Subscription::~Subscription() {
  fanout_.streams.forget(observer_);
  for (Entry& entry : entries_) entry.feed.reset();
}

void Subscription::add(const std::shared_ptr<Stream>& stream) {
  if (!request_.patterns.matches(stream->name()) || !request_.readable.matches(stream->name())) return;
  std::optional<Bookmark> resume;
  if (const auto known = resume_.extract(stream->name())) resume = known.mapped();
  // Marked ready from the start, so that a record cannot queue the entry before its feed is in place.
  std::list<Entry> added;
  const auto entry = added.insert(added.end(), {.ticket = fanout_.subscribers.subscriptions().take(), .ready = true});
  if (entry->ticket) {
    const auto handle = static_cast<native::Handle>(handles_ + 1);
    entry->feed = std::make_unique<Feed>(stream, request_, handle, resume, [this, entry] { mark_ready(entry); });
  }
  const Lock lock(mutex_);
  if (entry->ticket) {
    entries_.splice(entries_.end(), added);
    ready_.push_back(entry);
    ++handles_;
  } else {
    over_limit_ = true;
  }
  wake_();
}

void Subscription::mark_ready(EntryRef entry) {
  const Lock lock(mutex_);
  if (std::exchange(entry->ready, true)) return;
  ready_.push_back(entry);
  wake_();
}

std::optional<Subscription::EntryRef> Subscription::take_ready() {
  const Lock lock(mutex_);
  if (over_limit_) {
    throw Error(ErrorKind::too_large,
                fmt::format("the daemon is at limits.max_subscriptions, {}; ask for fewer streams",
                            fanout_.subscribers.subscriptions().limit()));
  }
  if (ready_.empty()) return std::nullopt;
  const EntryRef entry = ready_.front();
  ready_.pop_front();
  entry->ready = false;
  return entry;
}

void Subscription::serve(EntryRef entry, Bytes& out, std::size_t budget) {
  if (entry->waiting) return;
  // A feed that has just had its chunk queues behind those that were waiting.
  Quota none(0);
  const MessageSink sink = [&out](const native::Message& message) { native::put_message(out, message); };
  const Feed::Progress progress = entry->feed->produce(sink, budget, waiting_.empty() ? reads_ : none);
  if (progress == Feed::Progress::more) mark_ready(entry);
  if (progress == Feed::Progress::needs_turn) {
    entry->waiting = true;
    waiting_.push_back(entry);
  }
  if (progress == Feed::Progress::ended) {
    entry->feed.reset();
    const Lock lock(mutex_);
    std::erase(ready_, entry);
    entries_.erase(entry);
  }
}

Instant Subscription::produce(Bytes& out, std::size_t budget, Instant now) {
  // A window can also end because time passes, which wakes nobody.
  if (request_.window.until && now >= next_review_) {
    next_review_ = now + std::chrono::seconds(1);
    const Lock lock(mutex_);
    for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
      if (!std::exchange(entry->ready, true)) ready_.push_back(entry);
    }
  }
  // Each turn is a small part of the budget, so that a stream with a backlog does not delay the others.
  const std::size_t share = budget / 4;
  constexpr std::size_t max_turns = 4096;
  std::size_t turn = 0;
  for (; turn < max_turns && out.size() < budget; ++turn) {
    if (!waiting_.empty() && reads_.used() < reads_.limit()) {
      std::deque<EntryRef> others = std::exchange(waiting_, {});
      others.front()->waiting = false;
      serve(others.front(), out, share);
      others.pop_front();
      waiting_ = std::move(others);
    } else if (const auto entry = take_ready()) {
      serve(*entry, out, share);
    } else {
      return request_.window.until ? next_review_ : never;
    }
  }
  wake_();
  return now;
}

bool Subscription::drained() const {
  const Lock lock(mutex_);
  return ready_.empty() && reads_.used() == 0 && waiting_.empty();
}

bool Subscription::complete() const {
  const Lock lock(mutex_);
  return request_.window.until && handles_ != 0 && entries_.empty();
}

bool Subscription::matches_any() const {
  const Lock lock(mutex_);
  return handles_ != 0;
}

}  // namespace lem::server
