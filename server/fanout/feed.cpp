#include "server/fanout/feed.hpp"

#include <algorithm>
#include <utility>

#include "common/text/time_format.hpp"
#include "core/base/text.hpp"
#include "core/layout/provenance.hpp"

namespace lem::server {
namespace {

/// The journal keeps no provenance for codec version 1, so the stream's present one stands in where it fits.
std::shared_ptr<const Epoch> with_provenance(const std::shared_ptr<const Epoch>& epoch, const StreamReader& reader) {
  if (codec_version(epoch->layout) != CodecVersion::v1 || !serialize_provenance(epoch->layout).empty()) return epoch;
  const Layout present = reader.layout();
  if (present.schema != epoch->layout.schema || present.codecs != epoch->layout.codecs) return epoch;
  const auto completed = std::make_shared<Epoch>(*epoch);
  completed->layout = present;
  return completed;
}

}  // namespace

Feed::Feed(std::shared_ptr<Stream> stream, const Request& request, native::Handle handle,
           std::optional<Bookmark> resume, std::function<void()> wake)
    : request_(request),
      handle_(handle),
      wake_(std::move(wake)),
      reader_(std::move(stream), request.store, request.reader, wake_),
      bookmark_(resume),
      resuming_(resume.has_value()) {
  if (!bookmark_ && request_.window.from) bookmark_ = Bookmark{.row = 0};
  if (request_.window.until)
    window_end_.emplace(TimeSpan{request_.window.from.value_or(Timestamp::min()), *request_.window.until});
}

Feed::~Feed() {
  if (!mailbox_) return;
  const Lock lock(mailbox_->mutex);
  mailbox_->wake = nullptr;
}

void Feed::resume(const native::Cursor& cursor) {
  if (cursor.backlog) end_at({*cursor.backlog, cursor.end_row});
  if (window_end_) window_end_->ignore_holes();
  complete_row_ = cursor.row;
  begun_ = true;
  if (cursor.position.epoch == EpochId{}) {  // a backlog of which it has had no frame
    bookmark_ = request_.window.from ? Bookmark{.row = cursor.row} : Bookmark{.cursor = {request_.since, 0}};
    return;
  }
  bookmark_ = {cursor.position,       true, cursor.row, Timestamp::min(), cursor.source, cursor.source_row,
               cursor.layout_checksum};
  resuming_ = true;
  lacks_state_ = cursor.lacks_state;
}

void Feed::begin() {
  if (std::exchange(begun_, true)) return;
  if (!bookmark_) take_place(reader_.join(request_.since));
  const auto& from = request_.window.from;
  if (!from || *from == Timestamp::min()) return;
  const Timestamp first = reader_.totals().earliest;
  if (first == Timestamp::max() || seconds_between(*from, first) <= Coverage::margin) return;
  notify(fmt::format("the history of {} begins at {}", quote(reader_.stream_name()), format_time(first)));
  if (window_end_) window_end_->note_first(first);
}

void Feed::begin_at(JoinPoint point) {
  begun_ = true;
  if (window_end_) window_end_->ignore_holes();
  take_place(std::move(point));
}

void Feed::take_place(JoinPoint point) {
  bookmark_ = {.cursor = point.cursor, .has_state = point.checkpoint.has_value(), .row = point.row};
  complete_row_ = point.row.value_or(0);
  joined_ = std::move(point.checkpoint);
}

std::optional<JoinPoint> Feed::leap(const MessageSink& out, std::size_t least_bytes, Instant now) {
  begin();
  auto point =
      end_ || joined_ ? std::nullopt : reader_.leap(bookmark_->cursor, bookmark_->row.value_or(0), least_bytes, now);
  if (!point) return std::nullopt;
  end_at({point->cursor, *point->row});
  out(native::Leap{{reader_.stream_name(), end_->position, end_->row}});
  return point;
}

void Feed::end_at(End end) {
  end_ = end;
  if (window_end_) window_end_->ignore_holes();
  reader_.report_end(end.row);
}

std::optional<Position> Feed::backlog() const {
  return end_ ? std::optional(end_->position) : std::nullopt;
}

bool Feed::is_filled(Position next) const {
  if (!end_ || next < end_->position) return false;
  // Rows that began before the end are not among those of the feed that started there, so their frames are needed.
  const bool goes_on = bookmark_->has_state && !pending_ && next == bookmark_->cursor;
  return !goes_on || next.epoch != end_->position.epoch || complete_row_ >= end_->row;
}

Feed::Progress Feed::produce(const MessageSink& out, std::size_t budget, Quota& reads, Instant now) {
  begin();
  if (joined_) start(*std::exchange(joined_, std::nullopt), out);
  Progress progress = Progress::ended;
  if (!is_filled(bookmark_->cursor)) {
    progress = read_ticket_ ? produce_history(out, budget) : produce_live(out, budget, reads, now);
  }
  reader_.report_row(bookmark_->row.value_or(native::max_row_number));
  if (!end_ || (progress != Progress::ended && !is_filled(bookmark_->cursor))) return progress;
  out(native::Filled{reader_.stream_name(), end_->position});
  return Progress::ended;
}

Feed::Progress Feed::produce_recent(const MessageSink& out, const ReadResult& reading, Instant now) {
  const auto is_timed = [](const RecordPtr& record) { return record->epoch->layout.schema.has_time; };
  const auto is_beyond = [&](const RecordPtr& record) {
    return is_timed(record) && record->frame.earliest >= *request_.window.until;
  };
  const auto is_over = [&] {
    return window_end_ && reading.caught_up && window_end_->is_over(reading.progress, now, wall_time());
  };
  // Frames after the window would only burden the uplink.
  if (window_end_ && std::ranges::all_of(records_, is_beyond) && is_over()) return end_window(reading.progress, now);
  const bool had_records = !records_.empty();
  // It takes the stream's lock, so it is read once, and only when there is a delay to count.
  const Duration max_latency = had_records && request_.delays != nullptr ? reader_.max_latency() : Duration{};
  for (const RecordPtr& record : records_) {
    if (is_filled(record->position())) {
      // A crash has lost the backlog's last records. A source that resends has made up for them in this epoch.
      const Epoch& epoch = *record->epoch;
      const bool refilled = epoch.source != SourceId::unnumbered && epoch.source == bookmark_->source &&
                            epoch.first_source_row <= bookmark_->source_row;
      if (!refilled && bookmark_->row) report_gap(out, end_->row);
      return Progress::ended;
    }
    send(*record, out);
    if (request_.delays != nullptr && filter_ && !record->is_gap() && record->arrival >= live_since_)
      request_.delays->add(now - record->arrival, max_latency);
  }
  if (!reading.caught_up) return Progress::more;
  live_since_ = std::min(live_since_, now);
  if (had_records && is_over()) return end_window(reading.progress, now);
  tell_of_window(reading.progress, now);
  return reading.retired ? Progress::ended : Progress::idle;
}

Feed::Progress Feed::end_window(const StreamProgress& stream, Instant now) {
  // Without a frame in the window, the stream's present channels show whether the patterns are misspelt.
  if (const Schema schema = epoch_ ? Schema{} : reader_.schema(); !schema.channels.empty() && request_.on_channels) {
    request_.on_channels(reader_.stream_name(), schema);
  }
  tell_of_window(stream, now);
  return Progress::ended;
}

void Feed::tell_of_window(const StreamProgress& stream, Instant now) {
  if (!window_end_ || end_) return;
  for (std::string& notice : window_end_->take_notices(reader_.stream_name(), stream, now, wall_time()))
    notify(std::move(notice));
}

Feed::Progress Feed::produce_live(const MessageSink& out, std::size_t budget, Quota& reads, Instant now) {
  records_.clear();
  const ReadResult reading = reader_.read(bookmark_->cursor, budget, records_);
  period_ = reading.progress.period;
  if (!records_.empty() && steps_back(*records_.front())) return Progress::more;
  if (reading.in_memory && (records_.empty() || bookmark_->has_state || records_.front()->sequence == 0)) {
    const Progress progress = produce_recent(out, reading, now);
    records_.clear();
    return progress;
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
  if (joined.checkpoint || !bound_ || is_filled(joined.cursor)) {
    if (bookmark_->row && joined.row > first_lacking_row() &&
        request_.window.overlaps(bookmark_->time, Timestamp::max())) {
      report_gap(out, *joined.row - first_lacking_row());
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
    if (!chunk_->records.empty() && steps_back(*chunk_->records.front())) {
      chunk_.reset();
      read_ticket_.reset();
      return Progress::more;
    }
    report_gap(out, chunk_->lost_rows);
    if (chunk_->checkpoint || !chunk_->bookmark.has_state) {
      accounted_ = true;
      pending_ = std::move(chunk_->checkpoint);
    }
    chunk_sent_ = 0;
  }
  for (std::size_t taken = 0; chunk_sent_ < chunk_->records.size(); ++chunk_sent_) {
    if (is_filled(chunk_->records[chunk_sent_]->position())) return Progress::ended;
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

void Feed::give_way() {
  if (!chunk_) return;
  chunk_.reset();
  read_ticket_.reset();
}

std::uint64_t Feed::first_lacking_row() const {
  const std::uint64_t begun = bookmark_->row.value_or(0);
  return begun - std::min(begun, bookmark_->incomplete_rows);
}

void Feed::report_gap(const MessageSink& out, std::uint64_t rows) {
  const std::uint64_t row = first_lacking_row();
  if (end_) rows = std::min(rows, end_->row - std::min(end_->row, row));
  if (rows == 0) return;
  bookmark_->row = row + rows;
  bookmark_->incomplete_rows = 0;
  out(native::Gap{.rows = rows, .stream = reader_.stream_name(), .backlog = backlog()});
}

void Feed::notify(std::string notice) const {
  if (request_.on_short_history) request_.on_short_history(std::move(notice));
}

void Feed::select(const std::shared_ptr<const Epoch>& epoch) {
  if (epoch_ && epoch_->id == epoch->id) return;
  epoch_ = epoch;
  if (request_.on_channels) request_.on_channels(reader_.stream_name(), epoch->layout.schema);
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
    filter_.emplace(with_provenance(epoch, reader_), std::move(chosen), reader_.stream_name(), request_.readable,
                    request_.codec_version);
    if (!filter_->recoding().empty() && request_.on_recoding)
      request_.on_recoding(reader_.stream_name(), filter_->recoding());
    return;
  }
  accounted_ = true;
}

void Feed::start(const Checkpoint& checkpoint, const MessageSink& out) {
  select(checkpoint.epoch);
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
                           .skipped = std::exchange(accounted_, false),
                           .backlog = backlog(),
                           .max_latency = std::chrono::ceil<std::chrono::milliseconds>(reader_.max_latency())});
}

bool Feed::steps_back(const Record& next) {
  if (!std::exchange(resuming_, false) || !bookmark_->has_state || next.position() != bookmark_->cursor) return false;
  select(next.epoch);
  if (!filter_ || (!lacks_state_ && filter_->continues(bookmark_->layout_checksum))) return false;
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
  if (window_end_ && record.frame.rows != 0 && record.epoch->layout.schema.has_time)
    window_end_->add(record.frame.earliest, record.frame.latest, period_);
  complete_row_ = record.epoch->first_row + record.complete_rows();
  select(record.epoch);
  if (!filter_) return;
  if (record.position() < delivered_) {
    if (!record.is_gap()) filter_->pass(record);
    return;
  }
  if (unannounced_) announce(record.position(), out);
  if (!std::exchange(bound_, true)) {
    out(native::Start{.handle = handle_,
                      .stream = reader_.stream_name(),
                      .resumed = true,
                      .position = record.position(),
                      .backlog = backlog()});
  }
  if (record.is_gap()) {
    out(native::Gap{handle_, record.lost_rows});
  } else {
    filter_->put_frame(out, handle_, backlog(), record);
    rows_sent_ += record.frame.rows;
  }
}

}  // namespace lem::server
