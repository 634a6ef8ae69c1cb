#pragma once

#include <deque>

#include "client/lib/fleet_reader.hpp"
#include "proto/fleet/batch.hpp"

namespace lem::client {

/// What is wanted of a stream: the records from `cursor` on, or else the rows from `from` on.
struct HistoryGoal {
  std::optional<native::Position> cursor;
  Timestamp from = Timestamp::min();

  [[nodiscard]] bool is_after(const fleet::Batch& batch) const {
    return cursor ? batch.start <= *cursor : batch.latest < from;
  }
};

/// Finds the last of a stream's snapshots in a broker before which nothing is wanted. Only a whole snapshot can be
/// fetched, so it looks at few. Times are taken to rise within an epoch, but not from one to the next, since files may
/// arrive in any order.
class SnapshotSearch {
 public:
  /// `stem` is the stream's subject without `.k` or `.f`.
  SnapshotSearch(std::string stem, HistoryGoal goal) : stem_(std::move(stem)), goal_(goal) {}

  /// Lists the next snapshot, before any `step`. Says whether it was stored before the goal's time.
  bool add(broker::Sequence sequence, Timestamp stored);
  /// The result, once there is one. That is the oldest snapshot if all are too late.
  [[nodiscard]] std::optional<broker::Sequence> step(broker::Broker& broker, broker::Milliseconds timeout);
  /// Must come before the broker's end. The search can go on with another.
  void close();

 private:
  enum class Task { none, fetch_snapshot, list_batches, fetch_batch };

  [[nodiscard]] bool choose_snapshot();
  void judge_snapshot(std::optional<fleet::Batch> snapshot);
  void look_further_back();
  void judge_last_batch(const std::optional<fleet::Batch>& batch);
  void advance_to(std::size_t index, fleet::Batch snapshot);

  std::string stem_;
  HistoryGoal goal_;
  std::deque<broker::Sequence> snapshots_;
  std::size_t hint_ = 0;  ///< the last that was stored before the goal's time

  // Indexes of `snapshots_`, between which the result lies.
  std::size_t low_ = 0;
  std::optional<std::size_t> high_;
  std::optional<fleet::Batch> at_low_;
  std::optional<fleet::Batch> at_high_;  ///< if it is early enough, but its times do not follow on from `low_`
  std::size_t stride_ = 1;
  std::size_t tried_ = 0;

  Task task_ = Task::none;
  std::optional<BoundedReader> reader_;
  broker::Sequence back_ = 0;  ///< how far before `high_` it has looked for the stream's last batch
  std::optional<broker::Sequence> last_batch_;
};

}  // namespace lem::client
