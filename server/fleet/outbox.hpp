#pragma once

#include <deque>

#include "common/nats/broker.hpp"
#include "proto/fleet/batch.hpp"
#include "server/fanout/feed.hpp"

namespace lem::server {

/// One stream on its way to the broker: its records, gathered into batches and cut into messages. At most one message
/// is on its way at a time, so the broker holds the stream in order and without holes.
class Outbox {
 public:
  struct Terms {
    Duration batch{};
    Duration snapshot_interval{};
    std::size_t max_message = 0;
    bool flush = false;  ///< nothing waits for its batch to fill
  };

  /// Goes on from `cursor`, or else from the start of the journal. `wake` asks for `next`, from any thread.
  Outbox(std::shared_ptr<Stream> stream, const Request& request, std::string subject, std::optional<Position> cursor,
         Instant now, std::function<void()> wake);

  /// Drops what it has gathered, and goes on from `from`. If the broker may have no snapshot for that, one comes first.
  void resume(std::optional<Bookmark> from, Instant now);
  /// Goes on from its cursor, with a snapshot.
  void replace_snapshot(Instant now);
  /// While there is no broker: holds no records, but shows the lag. May take several calls.
  void idle(Quota& reads, Instant now);

  /// The message that is due, if any. The same one comes again until `confirm`.
  [[nodiscard]] std::optional<broker::Outgoing> next(const Terms& terms, Quota& reads, Instant now);
  /// The broker has stored that message.
  void confirm(broker::Sequence sequence, Instant now);

  [[nodiscard]] const std::shared_ptr<Stream>& stream() const { return stream_; }
  [[nodiscard]] const std::string& subject() const { return subject_; }
  /// The cursor after the last batch that the broker has whole.
  [[nodiscard]] std::optional<Position> cursor() const { return cursor_; }
  /// Where the broker has stored its latest snapshot. Nothing while the next batch is to bring one.
  [[nodiscard]] std::optional<broker::Sequence> snapshot() const { return snapshot_; }
  /// Whether all that the stream has released is in the broker.
  [[nodiscard]] bool drained() const { return batches_.empty() && caught_up_; }
  [[nodiscard]] bool ended() const { return ended_ && batches_.empty(); }

 private:
  struct Waiting {
    fleet::Batch batch;
    std::uint64_t rows = 0;
  };

  void open(std::optional<Bookmark> from);
  [[nodiscard]] Position before(Position cursor, Instant now);
  void gather(const Terms& terms, Quota& reads, Instant now);
  void add(native::Message message, const Terms& terms);
  void show_lag();

  std::shared_ptr<Stream> stream_;
  const Request& request_;
  std::string subject_;
  std::function<void()> wake_;
  std::atomic<bool> woken_ = true;
  std::optional<Feed> feed_;
  Position position_;  ///< after the last record gathered
  std::deque<Waiting> batches_;
  std::size_t bytes_ = 0;
  std::size_t sent_ = 0;  ///< of the first batch
  std::size_t sending_ = 0;
  bool sealed_ = false;  ///< the first batch has begun to leave, and takes no more records
  std::optional<Position> cursor_;
  std::optional<std::uint64_t> row_;  ///< the first that the broker lacks
  std::optional<broker::Sequence> snapshot_;
  Position furthest_;
  std::optional<Instant> advanced_;  ///< when the broker last got records beyond `furthest_`
  Instant last_batch_{};
  Instant last_snapshot_;
  bool has_read_ = false;  ///< from this feed
  bool caught_up_ = false;
  bool ended_ = false;
};

}  // namespace lem::server
