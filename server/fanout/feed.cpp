#include "server/fanout/feed.hpp"

#include <algorithm>
#include <utility>

#include "core/base/text.hpp"

namespace lem::server {

Feed::Feed(std::shared_ptr<Stream> stream, const Request& request, native::Handle handle,
           std::optional<Bookmark> resume, std::function<void()> wake)
    : request_(request),
      handle_(handle),
      wake_(std::move(wake)),
      reader_(std::move(stream), request.store, request.reader, wake_),
      bookmark_(resume),
      resuming_(resume.has_value()) {
  if (!bookmark_ && request_.window.from) bookmark_ = Bookmark{.row = 0};
}

Feed::~Feed() {
  if (!mailbox_) return;
  const Lock lock(mailbox_->mutex);
  mailbox_->wake = nullptr;
}

Feed::Progress Feed::produce(const MessageSink& out, std::size_t budget, Quota& reads) {
  if (!bookmark_) join(out, request_.since);
  const Progress progress = read_ticket_ ? produce_history(out, budget) : produce_live(out, budget, reads);
  reader_.report_row(bookmark_->row.value_or(native::max_row_number));
  return progress;
}

Feed::Progress Feed::produce_live(const MessageSink& out, std::size_t budget, Quota& reads) {
  records_.clear();
  const ReadResult reading = reader_.read(bookmark_->cursor, budget, records_);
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
  mailbox_ = std::make_shared<Mailbox>(wake_);
  reader_.read_history(*bookmark_, request_.window, [mailbox = mailbox_](HistoryChunk chunk) {
    const Lock lock(mailbox->mutex);
    mailbox->chunk = std::move(chunk);
    if (mailbox->wake) mailbox->wake();
  });
  return Progress::idle;
}

void Feed::skip_hole(const MessageSink& out) {
  const JoinPoint joined = reader_.join_after(bookmark_->cursor);
  // Whether a new epoch makes up for the hole, only the subscriber can tell, by its source's numbers.
  if (joined.checkpoint || !bound_) {
    if (bookmark_->row && joined.row > *bookmark_->row && request_.window.overlaps(bookmark_->time, Timestamp::max())) {
      out(native::Gap{.rows = joined.row - *bookmark_->row, .stream = reader_.stream_name()});
    }
    accounted_ = true;
  }
  bookmark_ = {.cursor = joined.cursor, .has_state = joined.checkpoint.has_value(), .row = joined.row};
  pending_ = joined.checkpoint;
}

Feed::Progress Feed::produce_history(const MessageSink& out, std::size_t budget) {
  if (!chunk_) {
    {
      const Lock lock(mailbox_->mutex);
      chunk_ = std::exchange(mailbox_->chunk, std::nullopt);
    }
    if (!chunk_) return Progress::idle;
    if (!chunk_->records.empty() && steps_back(*chunk_->records.front(), out)) {
      chunk_.reset();
      read_ticket_.reset();
      return Progress::more;
    }
    if (chunk_->lost_rows != 0) out(native::Gap{.rows = chunk_->lost_rows, .stream = reader_.stream_name()});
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
  exhausted_at_ = stuck && !reader_.in_journal(bookmark_->cursor) ? std::optional(bookmark_->cursor) : std::nullopt;
  bookmark_ = chunk_->bookmark;
  chunk_.reset();
  read_ticket_.reset();
  return Progress::more;
}

void Feed::join(const MessageSink& out, std::optional<EpochId> since) {
  const JoinPoint joined = reader_.join(since);
  bookmark_ = {.cursor = joined.cursor, .has_state = joined.checkpoint.has_value()};
  if (!joined.checkpoint) return;
  bookmark_->row = joined.row;
  start(*joined.checkpoint, out);
}

void Feed::select(const std::shared_ptr<const Epoch>& epoch, const MessageSink& out) {
  if (epoch_ && epoch_->id == epoch->id) return;
  epoch_ = epoch;
  const std::vector<Channel>& channels = epoch->layout.schema.channels;
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    const std::string& name = channels[i].name;
    if (request_.patterns.matches(reader_.stream_name(), name) &&
        request_.readable.matches(reader_.stream_name(), name))
      chosen.push_back(i);
  }
  filter_.reset();
  if (!chosen.empty()) {
    filter_.emplace(epoch, std::move(chosen), reader_.stream_name(), request_.readable, request_.codec_version);
    if (!filter_->recoding().empty() && request_.on_recoding)
      request_.on_recoding(reader_.stream_name(), filter_->recoding());
    return;
  }
  accounted_ = true;
  if (std::exchange(told_no_match_, true)) return;
  out(native::Notice{fmt::format("no channel of the stream {} matches", quote(reader_.stream_name()))});
}

void Feed::start(const Checkpoint& checkpoint, const MessageSink& out) {
  select(checkpoint.epoch, out);
  if (!filter_) return;
  filter_->load(checkpoint);
  unannounced_ = true;
  if (checkpoint.position() >= delivered_) announce(checkpoint.position(), out);
}

void Feed::announce(Position position, const MessageSink& out) {
  bound_ = true;
  unannounced_ = false;
  filter_->put_start(out, {.handle = handle_,
                           .stream = reader_.stream_name(),
                           .position = position,
                           .skipped = std::exchange(accounted_, false)});
}

bool Feed::steps_back(const Record& next, const MessageSink& out) {
  if (!std::exchange(resuming_, false) || !bookmark_->has_state || next.position() != bookmark_->cursor) return false;
  select(next.epoch, out);
  if (!filter_ || filter_->continues(bookmark_->layout_checksum)) return false;
  // The journal gives the state before any record that it has. Rows that were still incomplete lie a little further
  // back.
  const std::uint64_t begun = next.epoch->first_row + next.rows_before;
  const std::uint64_t incomplete =
      std::min<std::uint64_t>(begun - std::min(begun, bookmark_->row.value_or(begun)), max_block_size);
  const Position stored = std::clamp(reader_.stored(), Position{next.epoch->id, 0}, next.position());
  delivered_ = next.position();
  bookmark_->cursor.sequence = stored.sequence - std::min(stored.sequence, 1 + 2 * incomplete);
  bookmark_->has_state = false;
  return true;
}

void Feed::restate() {
  if (!restated_) restated_ = reader_.checkpoint();
}

void Feed::send(const Record& record, const MessageSink& out) {
  if (restated_ && restated_->position() <= record.position()) {
    if (restated_->position() == record.position()) pending_ = std::move(restated_);
    restated_.reset();
  }
  if (!record.is_gap()) latest_ = record.epoch->layout.schema.has_time ? record.frame.latest : Timestamp::max();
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
    out(native::Start{
        .handle = handle_, .stream = reader_.stream_name(), .resumed = true, .position = record.position()});
  }
  if (record.is_gap()) {
    out(native::Gap{handle_, record.lost_rows});
  } else {
    filter_->put_frame(out, handle_, record);
  }
}

}  // namespace lem::server
