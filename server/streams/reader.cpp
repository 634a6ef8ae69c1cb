#include "server/streams/reader.hpp"

#include <utility>

namespace lem::server {

StreamReader::StreamReader(std::shared_ptr<Stream> stream, Store store, ReaderId id, std::function<void()> wake)
    : stream_(std::move(stream)), store_(store), follower_{.wake = std::move(wake), .reader = id} {
  const Lock lock(stream_->mutex_);
  index_ = stream_->encoder(store_).index();
  stream_->encoder(store_).recent().follow(follower_);
}

StreamReader::~StreamReader() {
  const Lock lock(stream_->mutex_);
  stream_->encoder(store_).recent().unfollow(follower_);
}

JoinPoint StreamReader::join(std::optional<EpochId> since) {
  const Lock lock(stream_->mutex_);
  const RecordEncoder& encoder = stream_->encoder(store_);
  const Position head = encoder.recent().head();
  JoinPoint joined{head, std::nullopt, encoder.released_rows()};
  if (since && head.epoch >= *since) {
    joined.cursor = {*since, 0};
  } else {
    joined.checkpoint = encoder.checkpoint();
    if (joined.checkpoint) joined.cursor = joined.checkpoint->position();
  }
  follower_.wanted = joined.cursor;
  return joined;
}

JoinPoint StreamReader::join_after(Position cursor) {
  {
    const Lock lock(stream_->mutex_);
    if (const auto epoch = stream_->encoder(store_).recent().first_whole_epoch(cursor))
      return {{epoch->id, 0}, std::nullopt, epoch->first_row};
  }
  return join(std::nullopt);
}

std::optional<Checkpoint> StreamReader::checkpoint() const {
  const Lock lock(stream_->mutex_);
  return stream_->encoder(store_).checkpoint();
}

ReadResult StreamReader::read(Position cursor, std::size_t budget, std::vector<RecordPtr>& out) {
  const Lock lock(stream_->mutex_);
  RecordEncoder& encoder = stream_->encoder(store_);
  return {.in_memory = encoder.recent().read(follower_, cursor, budget, out),
          .caught_up = follower_.wanted >= encoder.recent().head(),
          .dormant = stream_->dormant(),
          .retired = stream_->retired_,
          .reached = encoder.reached()};
}

void StreamReader::read_history(const Bookmark& bookmark, const native::Window& window,
                                std::function<void(HistoryChunk)> done) {
  stream_->services_.journal.read(index_, bookmark, window, std::move(done));
}

}  // namespace lem::server
