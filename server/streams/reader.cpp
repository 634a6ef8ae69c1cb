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
    joined.row.reset();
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

std::optional<JoinPoint> StreamReader::leap(Position cursor, std::uint64_t row, std::size_t least_bytes, Instant now) {
  constexpr double small_snapshot = 1024;
  // Each new epoch costs all of the stream's subscribers some bytes, while its dictionaries are learned again.
  constexpr std::chrono::minutes restart_interval{10};
  const Lock lock(stream_->mutex_);
  const RecordEncoder& encoder = stream_->encoder(store_);
  if (cursor >= encoder.recent().head() || row >= encoder.released_rows()) return std::nullopt;
  const StoredTotals stored = totals();
  const double row_bytes = static_cast<double>(stored.bytes + 1) / static_cast<double>(stored.rows + 1);
  const double backlog = row_bytes * static_cast<double>(encoder.released_rows() - row);
  if (backlog < static_cast<double>(least_bytes)) return std::nullopt;
  std::optional<Checkpoint> state = encoder.checkpoint();
  const auto snapshot = static_cast<double>(state ? state->snapshot.size() : 0);
  if (snapshot > small_snapshot && now >= stream_->next_restart_) {
    stream_->next_restart_ = now + restart_interval;
    for (RecordEncoder& each : stream_->encoders_) each.end_epoch();
    state.reset();
  } else if (backlog < 3 * snapshot) {
    return std::nullopt;
  }
  const Position next = state ? state->position() : encoder.recent().head();
  return JoinPoint{next, std::move(state), encoder.released_rows()};
}

std::uint64_t StreamReader::released_rows() const {
  const Lock lock(stream_->mutex_);
  return stream_->encoder(store_).released_rows();
}

Schema StreamReader::schema() const {
  const Lock lock(stream_->mutex_);
  return stream_->source_.schema;
}

Layout StreamReader::layout() const {
  const Lock lock(stream_->mutex_);
  return stream_->encoder(store_).layout();
}

Instant StreamReader::last_arrival() const {
  const Lock lock(stream_->mutex_);
  return stream_->last_active_;
}

std::optional<Checkpoint> StreamReader::checkpoint() const {
  const Lock lock(stream_->mutex_);
  return stream_->encoder(store_).checkpoint();
}

ReadResult StreamReader::read(Position cursor, std::size_t budget, std::vector<RecordPtr>& out) {
  const Lock lock(stream_->mutex_);
  RecordEncoder& encoder = stream_->encoder(store_);
  // A stream that has ended before any of its stamps could be believed has only its last to go by.
  const bool is_unknown = !stream_->clock_.time() && !stream_->clock_.furthest() && stream_->dormant();
  const double rate = stream_->source_.rate;
  return {.in_memory = encoder.recent().read(follower_, cursor, budget, out),
          .caught_up = follower_.wanted >= encoder.recent().head(),
          .retired = stream_->retired_,
          .progress = {.time = is_unknown ? encoder.reached() : stream_->clock_.time(),
                       .furthest = stream_->clock_.furthest(),
                       .released = encoder.reached(),
                       .holds_rows = stream_->oldest_arrival() != never,
                       .dormant = stream_->dormant(),
                       .last_arrival = stream_->last_active_,
                       .delay = usual_delay(stream_->source_.protocol),
                       .period = rate > 0 ? 1 / rate : 0}};
}

void StreamReader::read_history(const Bookmark& bookmark, const native::Window& window,
                                std::function<void(HistoryChunk)> done) {
  stream_->services_.journal.read(index_, bookmark, window, std::move(done));
}

}  // namespace lem::server
