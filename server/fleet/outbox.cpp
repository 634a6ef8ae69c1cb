#include "server/fleet/outbox.hpp"

namespace lem::server {

Outbox::Outbox(std::shared_ptr<Stream> stream, const Request& request, std::string subject,
               std::optional<Bookmark> resume, Instant last_snapshot, std::function<void()> wake)
    : subject_(std::move(subject)),
      feed_(std::move(stream), request, fleet::batch_handle, resume,
            [this, wake = std::move(wake)] {
              if (!woken_.exchange(true)) wake();
            }),
      last_snapshot_(last_snapshot) {
  if (resume) cursor_ = resume->cursor;
}

void Outbox::gather(const Terms& terms, Quota& reads, Instant now) {
  while (bytes_ < terms.max_message && !ended_ && woken_.exchange(false)) {
    // Only where the broker's subscribers cannot see a seam: between batches, and with the feed at the live edge.
    if (caught_up_ && batches_.empty() && now >= last_snapshot_ + terms.snapshot_interval) feed_.restate();
    const Feed::Progress progress =
        feed_.produce([&](native::Message message) { add(std::move(message), terms); }, terms.max_message, reads, now);
    if (progress == Feed::Progress::more || progress == Feed::Progress::needs_turn) woken_ = true;
    caught_up_ = progress != Feed::Progress::more && progress != Feed::Progress::needs_turn && !feed_.reading_history();
    ended_ = progress == Feed::Progress::ended;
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
    batches_.push_back({.start = position_, .is_key = start != nullptr, .latest = Timestamp::min()});
  }
  fleet::Batch& batch = batches_.back();
  bytes_ -= batch.messages.size();
  if (start != nullptr) {
    start->skipped = false;
    start->max_latency += std::chrono::ceil<std::chrono::milliseconds>(terms.batch);
  } else {
    ++batch.records;
    position_ = position_.next();
  }
  if (std::holds_alternative<native::FrameMessage>(message)) batch.latest = std::max(batch.latest, feed_.latest());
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
  const fleet::Batch& batch = batches_.front();
  sending_ = sent_;
  return broker::Outgoing{subject_ + (batch.is_key && sent_ == 0 ? ".k" : ".f"),
                          next_part(batch, sending_, terms.max_message)};
}

void Outbox::confirm(Instant now) {
  const fleet::Batch& batch = batches_.front();
  sent_ = sending_;
  if (sent_ < batch.messages.size()) return;
  cursor_ = batch.end();
  last_batch_ = now;
  if (batch.is_key) last_snapshot_ = now;
  bytes_ -= batch.messages.size();
  batches_.pop_front();
  sent_ = 0;
  sealed_ = false;
}

}  // namespace lem::server
