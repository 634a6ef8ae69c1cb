#include "server/fanout/subscription.hpp"

#include <utility>

namespace lem::server {

Subscription::Subscription(Hub& hub, const proto::Subscribe& subscribe, std::function<void()> wake)
    : hub_(hub),
      request_{.patterns = proto::Patterns(subscribe.patterns),
               .since = std::min(subscribe.since.value_or(hub.next_epoch()), hub.next_epoch())},
      wake_(std::move(wake)),
      observer_([this](const std::shared_ptr<Stream>& stream) { add(stream); }) {
  if (request_.patterns.empty()) throw Error(ErrorKind::invalid, "a subscription needs at least one pattern");
  for (const proto::Cursor& cursor : subscribe.cursors) {
    // An epoch that has not happened here comes from another gateway's past.
    if (cursor.position.epoch < hub.next_epoch()) resume_.emplace(cursor.stream, cursor.position);
  }
  hub_.observe(observer_);
}

Subscription::~Subscription() {
  hub_.forget(observer_);
  for (Entry& entry : entries_) entry.feed.reset();
}

void Subscription::add(const std::shared_ptr<Stream>& stream) {
  if (!request_.patterns.matches(stream->name())) return;
  Quota::Ticket ticket = hub_.subscriptions().take();
  if (!ticket) {
    const std::lock_guard guard(mutex_);
    over_limit_ = true;
    wake_();
    return;
  }
  std::optional<Position> resume;
  if (const auto known = resume_.extract(stream->name())) resume = known.mapped();
  // Marked ready from the start, so that a record cannot queue the entry before its feed is in place.
  Entry& entry = entries_.emplace_back(Entry{.ticket = std::move(ticket), .ready = true});
  const auto handle = static_cast<proto::Handle>(entries_.size());
  entry.feed = std::make_unique<Feed>(stream, request_, handle, resume, [this, &entry] { mark_ready(entry); });
  const std::lock_guard guard(mutex_);
  ready_.push_back(&entry);
  wake_();
}

void Subscription::mark_ready(Entry& entry) {
  const std::lock_guard guard(mutex_);
  if (std::exchange(entry.ready, true)) return;
  ready_.push_back(&entry);
  wake_();
}

Subscription::Entry* Subscription::take_ready() {
  const std::lock_guard guard(mutex_);
  if (over_limit_) {
    throw Error(ErrorKind::too_large,
                fmt::format("the daemon is at limits.max_subscriptions, {}; ask for fewer streams",
                            hub_.subscriptions().limit()));
  }
  if (ready_.empty()) return nullptr;
  Entry* entry = ready_.front();
  ready_.pop_front();
  entry->ready = false;
  return entry;
}

void Subscription::produce(Bytes& out, std::size_t budget) {
  // Each turn is a small part of the budget, so that a stream with a backlog does not delay the others.
  constexpr std::size_t turns_in_budget = 4;
  constexpr std::size_t max_turns = 4096;
  for (std::size_t turn = 0; turn < max_turns && out.size() < budget; ++turn) {
    Entry* entry = take_ready();
    if (entry == nullptr) return;
    if (entry->feed->produce(out, budget / turns_in_budget)) mark_ready(*entry);
  }
  wake_();
}

bool Subscription::drained() const {
  const std::lock_guard guard(mutex_);
  return ready_.empty();
}

}  // namespace lem::server
