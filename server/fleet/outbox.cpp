#include "server/fleet/outbox.hpp"

#include <algorithm>

#include "core/format/frame.hpp"

namespace lem::server {
namespace {

std::optional<Bookmark> bookmark_at(std::optional<Position> cursor) {
  return cursor ? std::optional(Bookmark{*cursor}) : std::nullopt;
}

}  // namespace

Outbox::Outbox(std::shared_ptr<Stream> stream, const Request& request, std::string subject,
               std::optional<Position> cursor, Instant now, std::function<void()> wake)
    : stream_(std::move(stream)),
      request_(request),
      subject_(std::move(subject)),
      wake_(std::move(wake)),
      cursor_(cursor),
      last_snapshot_(now) {
  open(bookmark_at(cursor_));
}

void Outbox::open(std::optional<Bookmark> from) {
  feed_.emplace(stream_, request_, fleet::batch_handle, from, [this] {
    if (!woken_.exchange(true)) wake_();
  });
  woken_ = true;
  batches_.clear();
  bytes_ = sent_ = 0;
  sealed_ = has_read_ = caught_up_ = ended_ = false;
  show_lag();
}

void Outbox::resume(std::optional<Bookmark> from, Instant now) {
  cursor_ = from ? std::optional(from->cursor) : std::nullopt;
  if (!from || !from->has_state) snapshot_.reset();
  if (from && !snapshot_) from = Bookmark{before(from->cursor, now)};
  open(from);
}

void Outbox::replace_snapshot(Instant now) {
  resume(bookmark_at(cursor_), now);
}

// Only the journal gives the state before a record, and it may not have the running epoch's next one yet. The last
// record of an epoch that has just ended lets subscribers count what they have missed. They drop what comes twice.
Position Outbox::before(Position cursor, Instant now) {
  if (!advanced_ || now - *advanced_ >= std::chrono::minutes(10)) {
    const auto running = feed_->reader().checkpoint();
    if (!running || running->position().epoch != cursor.epoch) return cursor;
  }
  const Position stored = std::clamp(feed_->reader().stored(), Position{cursor.epoch, 0}, cursor);
  return {cursor.epoch, stored.sequence - std::min<std::uint64_t>(stored.sequence, 1)};
}

void Outbox::idle(Quota& reads, Instant now) {
  if (!row_) gather({.snapshot_interval = std::chrono::years(1), .max_message = 1}, reads, now);
  if (row_ && has_read_) open(bookmark_at(cursor_));
}

void Outbox::show_lag() {
  StreamReader& reader = feed_->reader();
  if (caught_up_ || !batches_.empty()) {
    const auto next = feed_->next_row();
    row_ = next ? *next : reader.released_rows();
    for (const Waiting& waiting : batches_) *row_ -= std::min(*row_, waiting.rows);
  }
  reader.report_row(row_.value_or(native::max_row_number));
}

void Outbox::gather(const Terms& terms, Quota& reads, Instant now) {
  while (bytes_ < terms.max_message && !ended_ && woken_.exchange(false)) {
    // Only where the broker's subscribers cannot see a seam: between batches, and with the feed at the live edge.
    if (caught_up_ && batches_.empty() && now >= last_snapshot_ + terms.snapshot_interval) feed_->restate();
    const Feed::Progress progress =
        feed_->produce([&](native::Message message) { add(std::move(message), terms); }, terms.max_message, reads, now);
    if (progress == Feed::Progress::more || progress == Feed::Progress::needs_turn) woken_ = true;
    caught_up_ =
        progress != Feed::Progress::more && progress != Feed::Progress::needs_turn && !feed_->reading_history();
    ended_ = progress == Feed::Progress::ended;
    has_read_ = true;
    show_lag();
    if (progress == Feed::Progress::needs_turn) return;
  }
}

void Outbox::add(native::Message message, const Terms& terms) {
  auto* start = std::get_if<native::Start>(&message);
  const auto* gap = std::get_if<native::Gap>(&message);
  if (start != nullptr) position_ = start->position;
  // Subscribers work out for themselves what is missing, from where each of them stands.
  if ((start != nullptr && start->resumed) || (gap != nullptr && !gap->stream.empty())) return;
  if (start != nullptr || batches_.empty() || (sealed_ && batches_.size() == 1)) {
    batches_.push_back({{.start = position_, .is_key = start != nullptr, .latest = Timestamp::min()}});
  }
  fleet::Batch& batch = batches_.back().batch;
  bytes_ -= batch.messages.size();
  if (start != nullptr) {
    start->skipped = false;
    start->max_latency += std::chrono::ceil<std::chrono::milliseconds>(terms.batch);
  } else {
    ++batch.records;
    position_ = position_.next();
  }
  if (const auto* frame = std::get_if<native::FrameMessage>(&message)) {
    batch.latest = std::max(batch.latest, feed_->latest());
    ByteReader in(frame->bytes, "a frame");
    batches_.back().rows += read_header(in).rows;
  }
  native::put_message(batch.messages, message);
  bytes_ += batch.messages.size();
}

std::optional<broker::Outgoing> Outbox::next(const Terms& terms, Quota& reads, Instant now) {
  gather(terms, reads, now);
  if (batches_.empty()) return std::nullopt;
  const bool due = sealed_ || terms.flush || batches_.size() > 1 || bytes_ >= terms.max_message / 2 ||
                   now >= last_batch_ + terms.batch;
  if (!due) return std::nullopt;
  sealed_ = true;
  const fleet::Batch& batch = batches_.front().batch;
  sending_ = sent_;
  return broker::Outgoing{subject_ + (batch.is_key && sent_ == 0 ? ".k" : ".f"),
                          next_part(batch, sending_, terms.max_message)};
}

void Outbox::confirm(broker::Sequence sequence, Instant now) {
  const fleet::Batch& batch = batches_.front().batch;
  if (batch.is_key && sent_ == 0) snapshot_ = sequence;
  sent_ = sending_;
  if (sent_ < batch.messages.size()) return;
  cursor_ = batch.end();
  if (*cursor_ > furthest_) advanced_ = now;
  furthest_ = std::max(furthest_, *cursor_);
  last_batch_ = now;
  if (batch.is_key) last_snapshot_ = now;
  bytes_ -= batch.messages.size();
  if (row_) *row_ += batches_.front().rows;
  batches_.pop_front();
  sent_ = 0;
  sealed_ = false;
  show_lag();
}

}  // namespace lem::server
