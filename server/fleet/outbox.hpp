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

  /// Goes on from `resume`, or else from the start of the journal. `wake` asks for `next`, from any thread.
  Outbox(std::shared_ptr<Stream> stream, const Request& request, std::string subject, std::optional<Bookmark> resume,
         Instant last_snapshot, std::function<void()> wake);

  /// The message that is due, if any. The same one comes again until `confirm`.
  [[nodiscard]] std::optional<broker::Outgoing> next(const Terms& terms, Quota& reads, Instant now);
  /// The broker has stored that message.
  void confirm(Instant now);

  /// The cursor after the last batch that the broker has whole.
  [[nodiscard]] std::optional<Position> cursor() const { return cursor_; }
  [[nodiscard]] Instant last_snapshot() const { return last_snapshot_; }
  /// Whether all that the stream has released is in the broker.
  [[nodiscard]] bool drained() const { return batches_.empty() && caught_up_; }
  [[nodiscard]] bool ended() const { return ended_ && batches_.empty(); }

 private:
  void gather(const Terms& terms, Quota& reads, Instant now);
  void add(native::Message message, const Terms& terms);

  std::string subject_;
  std::atomic<bool> woken_ = true;
  Feed feed_;
  Position position_;  ///< after the last record gathered
  std::deque<fleet::Batch> batches_;
  std::size_t bytes_ = 0;
  std::size_t sent_ = 0;  ///< of the first batch
  std::size_t sending_ = 0;
  bool sealed_ = false;  ///< the first batch has begun to leave, and takes no more records
  std::optional<Position> cursor_;
  Instant last_batch_{};
  Instant last_snapshot_;
  bool caught_up_ = false;
  bool ended_ = false;
};

}  // namespace lem::server
