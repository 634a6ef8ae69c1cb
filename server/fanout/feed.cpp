#include "server/fanout/feed.hpp"

#include <algorithm>
#include <utility>

#include "core/base/text.hpp"
#include "proto/native/framing.hpp"

namespace lem::server {

Feed::Feed(std::shared_ptr<Stream> stream, const Request& request, native::Handle handle,
           std::optional<Bookmark> resume, std::function<void()> wake)
    : stream_(std::move(stream)),
      request_(request),
      handle_(handle),
      follower_{.wake = std::move(wake), .reader = request.reader},
      bookmark_(resume),
      resuming_(resume.has_value()) {
  if (!bookmark_ && request_.window.from) bookmark_ = Bookmark{.row = 0};
  stream_->follow(request_.store, follower_);
}

Feed::~Feed() {
  stream_->unfollow(request_.store, follower_);
  if (!mailbox_) return;
  const std::lock_guard lock(mailbox_->mutex);
  mailbox_->wake = nullptr;
}

Feed::Progress Feed::produce(Bytes& out, std::size_t budget, Quota& reads) {
  if (!bookmark_) join(out, request_.since);
  const Progress progress = read_ticket_ ? produce_history(out, budget) : produce_live(out, budget, reads);
  follower_.row.store(bookmark_->row.value_or(native::max_row_number), std::memory_order_relaxed);
  return progress;
}

Feed::Progress Feed::produce_live(Bytes& out, std::size_t budget, Quota& reads) {
  records_.clear();
  const ReadResult reading = stream_->read(request_.store, follower_, bookmark_->cursor, budget, records_);
  if (!records_.empty() && steps_back(*records_.front(), out)) return Progress::more;
  if (reading.in_memory && (records_.empty() || bookmark_->has_state || records_.front()->sequence == 0)) {
    const auto& until = request_.window.until;
    const auto unwanted = [&](const RecordPtr& record) {
      return record->epoch->layout.schema.has_time && record->frame.earliest >= *until;
    };
    // Frames after the window would only burden the uplink.
    if (until && !records_.empty() && std::ranges::all_of(records_, unwanted) && reading.caught_up)
      return Progress::ended;
    for (const RecordPtr& record : records_) send(*record, out);
    records_.clear();
    if (!reading.caught_up) return Progress::more;
    const bool over = until && (reading.reached >= until || (reading.dormant && *until <= wall_time()));
    return over || reading.retired ? Progress::ended : Progress::idle;
  }
  records_.clear();
  if (std::exchange(exhausted_at_, std::nullopt) == bookmark_->cursor) {
    skip_hole(out);
    return Progress::more;
  }
  read_ticket_ = reads.take();
  if (!read_ticket_) return Progress::needs_turn;
  mailbox_ = std::make_shared<Mailbox>();
  mailbox_->wake = follower_.wake;
  stream_->read_history(request_.store, *bookmark_, request_.window, [mailbox = mailbox_](HistoryChunk chunk) {
    const std::lock_guard lock(mailbox->mutex);
    mailbox->chunk = std::move(chunk);
    if (mailbox->wake) mailbox->wake();
  });
  return Progress::idle;
}

void Feed::skip_hole(Bytes& out) {
  const JoinPoint joined = stream_->join_after(request_.store, follower_, bookmark_->cursor);
  // Whether a new epoch makes up for the hole, only the subscriber can tell, by its source's numbers.
  if (joined.checkpoint || !bound_) {
    if (bookmark_->row && joined.row > *bookmark_->row && request_.window.overlaps(bookmark_->time, Timestamp::max())) {
      native::put_message(out, native::Gap{.rows = joined.row - *bookmark_->row, .stream = stream_->name()});
    }
    accounted_ = true;
  }
  bookmark_ = {.cursor = joined.cursor, .has_state = joined.checkpoint.has_value(), .row = joined.row};
  pending_ = joined.checkpoint;
}

Feed::Progress Feed::produce_history(Bytes& out, std::size_t budget) {
  if (!chunk_) {
    {
      const std::lock_guard lock(mailbox_->mutex);
      chunk_ = std::exchange(mailbox_->chunk, std::nullopt);
    }
    if (!chunk_) return Progress::idle;
    if (!chunk_->records.empty() && steps_back(*chunk_->records.front(), out)) {
      chunk_.reset();
      read_ticket_.reset();
      return Progress::more;
    }
    if (chunk_->lost_rows != 0)
      native::put_message(out, native::Gap{.rows = chunk_->lost_rows, .stream = stream_->name()});
    if (chunk_->checkpoint || !chunk_->bookmark.has_state) {
      accounted_ = true;
      pending_ = std::move(chunk_->checkpoint);
    }
    chunk_sent_ = 0;
  }
  for (std::size_t taken = 0; chunk_sent_ < chunk_->records.size(); ++chunk_sent_) {
    if (taken >= budget) return Progress::more;
    send(*chunk_->records[chunk_sent_], out);
    taken += chunk_->records[chunk_sent_]->memory();
  }
  // The journal may have grown since it was read, so only a read that moved nothing proves a hole.
  const bool stuck = chunk_->exhausted && chunk_->bookmark.cursor == bookmark_->cursor;
  exhausted_at_ = stuck && !stream_->in_journal(request_.store, bookmark_->cursor) ? std::optional(bookmark_->cursor)
                                                                                   : std::nullopt;
  bookmark_ = chunk_->bookmark;
  chunk_.reset();
  read_ticket_.reset();
  return Progress::more;
}

void Feed::join(Bytes& out, std::optional<EpochId> since) {
  const JoinPoint joined = stream_->join(request_.store, follower_, since);
  bookmark_ = {.cursor = joined.cursor, .has_state = joined.checkpoint.has_value()};
  if (!joined.checkpoint) return;
  bookmark_->row = joined.row;
  start(*joined.checkpoint, out);
}

void Feed::select(const std::shared_ptr<const Epoch>& epoch, Bytes& out) {
  if (epoch_ && epoch_->id == epoch->id) return;
  epoch_ = epoch;
  const std::vector<Channel>& channels = epoch->layout.schema.channels;
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    const std::string& name = channels[i].name;
    if (request_.patterns.matches(stream_->name(), name) && request_.readable.matches(stream_->name(), name))
      chosen.push_back(i);
  }
  filter_.reset();
  if (!chosen.empty()) {
    filter_.emplace(epoch, std::move(chosen), stream_->name(), request_.readable, request_.codec_version);
    if (!filter_->recoding().empty() && request_.on_recoding)
      request_.on_recoding(stream_->name(), filter_->recoding());
    return;
  }
  accounted_ = true;
  if (std::exchange(told_no_match_, true)) return;
  native::put_message(out, native::Notice{fmt::format("no channel of the stream {} matches", quote(stream_->name()))});
}

void Feed::start(const Checkpoint& checkpoint, Bytes& out) {
  select(checkpoint.epoch, out);
  if (!filter_) return;
  filter_->load(checkpoint);
  unannounced_ = true;
  if (checkpoint.position() >= delivered_) announce(checkpoint.position(), out);
}

void Feed::announce(Position position, Bytes& out) {
  bound_ = true;
  unannounced_ = false;
  filter_->put_start(out, {.handle = handle_,
                           .stream = stream_->name(),
                           .position = position,
                           .skipped = std::exchange(accounted_, false)});
}

bool Feed::steps_back(const Record& next, Bytes& out) {
  if (!std::exchange(resuming_, false) || !bookmark_->has_state || next.position() != bookmark_->cursor) return false;
  select(next.epoch, out);
  if (!filter_ || filter_->continues(bookmark_->layout_checksum)) return false;
  // The journal gives the state before any record that it has. Rows that were still incomplete lie a little further
  // back.
  const std::uint64_t begun = next.epoch->first_row + next.rows_before;
  const std::uint64_t incomplete =
      std::min<std::uint64_t>(begun - std::min(begun, bookmark_->row.value_or(begun)), max_block_size);
  const Position stored = std::clamp(stream_->stored(request_.store), Position{next.epoch->id, 0}, next.position());
  delivered_ = next.position();
  bookmark_->cursor.sequence = stored.sequence - std::min(stored.sequence, 1 + 2 * incomplete);
  bookmark_->has_state = false;
  return true;
}

void Feed::restate() {
  if (!restated_) restated_ = stream_->checkpoint(request_.store);
}

void Feed::send(const Record& record, Bytes& out) {
  if (restated_ && restated_->position() <= record.position()) {
    if (restated_->position() == record.position()) pending_ = std::move(restated_);
    restated_.reset();
  }
  if (!record.is_gap())
    latest_ = record.epoch->layout.schema.has_time ? std::max(latest_, record.frame.latest) : Timestamp::max();
  if (pending_ && pending_->position() == record.position()) {
    start(*pending_, out);
  } else if (!bookmark_->has_state || bookmark_->cursor != record.position()) {
    start({.epoch = record.epoch}, out);
  }
  pending_.reset();
  bookmark_->pass(record);
  select(record.epoch, out);
  if (!filter_) return;
  if (record.position() < delivered_) {
    if (!record.is_gap()) filter_->pass(record);
    return;
  }
  if (unannounced_) announce(record.position(), out);
  if (!std::exchange(bound_, true)) {
    native::put_message(
        out,
        native::Start{.handle = handle_, .stream = stream_->name(), .resumed = true, .position = record.position()});
  }
  if (record.is_gap()) {
    native::put_message(out, native::Gap{handle_, record.lost_rows});
  } else {
    filter_->put_frame(out, handle_, record);
  }
}

}  // namespace lem::server
