#include "server/fanout/feed.hpp"

#include <utility>

#include "core/text.hpp"
#include "proto/framing.hpp"

namespace lem::server {

Feed::Feed(std::shared_ptr<Stream> stream, const Request& request, proto::Handle handle, std::optional<Position> resume,
           std::function<void()> wake)
    : stream_(std::move(stream)), request_(request), handle_(handle), follower_{std::move(wake), {}}, cursor_(resume) {
  stream_->follow(follower_);
}

Feed::~Feed() {
  stream_->unfollow(follower_);
}

bool Feed::produce(Bytes& out, std::size_t budget) {
  if (!cursor_) join(out, request_.since);
  if (!stream_->read(follower_, *cursor_, budget, records_)) {
    log::warning("stream {}: a subscriber fell too far behind, and skips ahead", quote(stream_->name()));
    join(out, std::nullopt);
    return true;
  }
  std::size_t taken = 0;
  for (const RecordPtr& record : records_) {
    send(*record, out);
    taken += record->memory();
  }
  records_.clear();
  return taken >= budget;
}

void Feed::join(Bytes& out, std::optional<EpochId> since) {
  const Joined joined = stream_->join(follower_, since);
  cursor_ = joined.cursor;
  if (joined.checkpoint && joined.checkpoint->sequence != 0) start(*joined.checkpoint, out);
}

void Feed::select(const std::shared_ptr<const Epoch>& epoch, Bytes& out) {
  if (epoch_ && epoch_->id == epoch->id) return;
  epoch_ = epoch;
  const std::vector<Channel>& channels = epoch->layout.schema.channels;
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (request_.patterns.matches(stream_->name(), channels[i].name)) chosen.push_back(i);
  }
  selection_.reset();
  if (!chosen.empty()) {
    selection_.emplace(epoch->layout, std::move(chosen));
  } else if (!std::exchange(skipped_, true)) {
    proto::put_message(out, proto::Notice{fmt::format("no channel of the stream {} matches", quote(stream_->name()))});
  }
}

void Feed::start(const Checkpoint& checkpoint, Bytes& out) {
  select(checkpoint.epoch, out);
  if (!selection_) return;
  bound_ = true;
  proto::put_message(
      out, proto::Start{.handle = handle_,
                        .stream = stream_->name(),
                        .layout = serialize(selection_->layout()),
                        .snapshot = checkpoint.snapshot.empty() ? Bytes{} : selection_->snapshot(checkpoint.snapshot),
                        .position = checkpoint.position(),
                        .row = epoch_->first_row + checkpoint.rows_before,
                        .source = epoch_->source,
                        .source_row = epoch_->first_source_row + checkpoint.rows_before,
                        .skipped = std::exchange(skipped_, false)});
}

void Feed::send(const Record& record, Bytes& out) {
  cursor_ = record.position().next();
  if (record.sequence == 0) start({.epoch = record.epoch}, out);
  select(record.epoch, out);
  if (!selection_) return;
  if (!std::exchange(bound_, true)) {
    proto::put_message(
        out,
        proto::Start{.handle = handle_, .stream = stream_->name(), .resumed = true, .position = record.position()});
  }
  if (record.is_gap()) {
    proto::put_message(out, proto::Gap{handle_, record.lost_rows});
  } else if (selection_->is_whole()) {
    proto::put_frame(out, handle_, record.frame.bytes);
  } else {
    proto::put_frame(out, handle_, selection_->frame(record.frame.bytes));
  }
}

}  // namespace lem::server
