#pragma once

#include <deque>

#include "common/text/pattern.hpp"
#include "lem/codec.hpp"
#include "proto/fleet/batch.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::client {

/// A message that owns its frame.
struct Queued {
  native::Message message;
  Bytes frame;
};

/// Turns one stream's batches into the messages that a direct subscription would have got: each record once, with only
/// the chosen channels.
class FleetStream {
 public:
  /// `patterns` are those that match its gateway.
  FleetStream(const fleet::Origin& origin, Patterns patterns, native::Handle handle)
      : stream_(origin.stream),
        name_(origin.gateway + "/" + origin.stream),
        patterns_(std::move(patterns)),
        handle_(handle) {}

  /// Whether `batch` can be taken now: it brings a state, or follows or repeats what has been taken.
  [[nodiscard]] bool fits(const fleet::Batch& batch) const;
  [[nodiscard]] bool has_taken(const fleet::Batch& batch) const { return has_state_ && batch.end() <= position_; }
  /// Appends the new messages of a batch that fits to `out`. Without `out`, which is only for a stream that has given
  /// none yet, it merely follows the batch, and the first that is given starts from a snapshot.
  void take(const fleet::Batch& batch, std::deque<Queued>* out);

  /// Merely follows the records before `position`, which an earlier subscriber has had.
  void skip_to(native::Position position) { first_wanted_ = position; }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool started() const { return started_; }
  [[nodiscard]] bool has_state() const { return has_state_; }
  /// The stream's rows before the next record, while it merely follows. Otherwise 0.
  [[nodiscard]] std::uint64_t followed_rows() const { return pending_ ? pending_->row : 0; }
  /// With its batching; zero until a snapshot has said.
  [[nodiscard]] std::chrono::milliseconds max_latency() const { return max_latency_; }

 private:
  void restart(native::Start start);
  void take_record(const native::Message& record, std::deque<Queued>* out);

  std::string stream_;
  std::string name_;
  Patterns patterns_;
  native::Handle handle_;
  bool has_state_ = false;
  bool started_ = false;
  native::Position position_;
  native::Position first_wanted_;
  std::optional<Selection> selection_;    ///< absent if none of the epoch's channels is wanted
  std::optional<native::Start> pending_;  ///< to be given before the next record
  std::optional<StreamDecoder> decoder_;  ///< while merely following
  bool skipped_ = false;
  std::chrono::milliseconds max_latency_{};
};

}  // namespace lem::client
