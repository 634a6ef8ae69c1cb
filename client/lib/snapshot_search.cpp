#include "client/lib/snapshot_search.hpp"

#include <algorithm>
#include <utility>

namespace lem::client {
namespace {

/// Nothing for a message that is no batch, of which the stream's reader will tell.
std::optional<fleet::Batch> head_of(const std::optional<broker::Incoming>& message) try {
  if (!message) return std::nullopt;
  fleet::Batch batch = fleet::parse_part(message->payload).batch;
  batch.messages = {};
  return batch;
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace

// When a message was stored is only a hint: a backlog or a file is stored long after its rows' times, and a device
// whose clock is ahead, before them.
bool SnapshotSearch::add(broker::Sequence sequence, Timestamp stored) {
  constexpr std::size_t max_snapshots = 4096;
  const bool is_likely = goal_.cursor || stored < goal_.from;
  if (snapshots_.size() == max_snapshots) {
    if (!is_likely && hint_ < max_snapshots / 2) return false;
    snapshots_.erase(snapshots_.begin() + 1);
    hint_ -= std::min<std::size_t>(hint_, 1);
  }
  if (is_likely) hint_ = snapshots_.size();
  snapshots_.push_back(sequence);
  return is_likely;
}

std::optional<broker::Sequence> SnapshotSearch::step(broker::Broker& broker, broker::Milliseconds timeout) {
  if (task_ == Task::none && !choose_snapshot()) return snapshots_.at(low_);
  const auto message = reader_->next(broker, timeout);
  if (task_ == Task::list_batches && message) last_batch_ = message->sequence;
  if (!reader_->done()) return std::nullopt;
  reader_.reset();
  const Task task = std::exchange(task_, Task::none);
  if (task == Task::fetch_snapshot) judge_snapshot(head_of(message));
  if (task == Task::list_batches) look_further_back();
  if (task == Task::fetch_batch) judge_last_batch(head_of(message));
  return std::nullopt;
}

void SnapshotSearch::close() {
  if (reader_) reader_->close();
}

bool SnapshotSearch::choose_snapshot() {
  const std::size_t high = high_.value_or(snapshots_.size());
  if (high <= low_ + 1 || (!goal_.cursor && goal_.from == Timestamp::min())) {
    if (!at_high_) return false;
    back_ = 0;
    last_batch_.reset();
    look_further_back();
    return true;
  }
  if (at_low_) {
    tried_ = high_ ? (low_ + high) / 2 : std::min(low_ + stride_, high - 1);
  } else {
    tried_ = high_ ? 0 : hint_;
  }
  task_ = Task::fetch_snapshot;
  reader_.emplace(std::vector{stem_ + ".k"}, snapshots_[tried_], snapshots_[tried_] + 1, true);
  return true;
}

void SnapshotSearch::judge_snapshot(std::optional<fleet::Batch> snapshot) {
  if (snapshot && !goal_.is_after(*snapshot)) snapshot.reset();
  if (snapshot && (!at_low_ || goal_.cursor ||
                   (snapshot->start.epoch == at_low_->start.epoch && snapshot->latest >= at_low_->latest))) {
    if (at_low_) stride_ *= 2;
    return advance_to(tried_, std::move(*snapshot));
  }
  high_ = tried_;
  at_high_ = std::move(snapshot);
}

// JetStream reads only forward.
void SnapshotSearch::look_further_back() {
  const broker::Sequence end = snapshots_[*high_];
  const broker::Sequence span = end - snapshots_[low_];
  if (last_batch_ || back_ == span) {
    task_ = Task::fetch_batch;
    const broker::Sequence last = last_batch_.value_or(snapshots_[low_]);
    reader_.emplace(std::vector{stem_ + ".*"}, last, last + 1, true);
    return;
  }
  const broker::Sequence seen = std::exchange(back_, std::min(4 * back_ + 4, span));
  task_ = Task::list_batches;
  reader_.emplace(std::vector{stem_ + ".*"}, end - back_, end - seen, false);
}

void SnapshotSearch::judge_last_batch(const std::optional<fleet::Batch>& batch) {
  fleet::Batch snapshot = *std::exchange(at_high_, std::nullopt);
  if (!batch || !goal_.is_after(*batch)) return;
  stride_ = 1;
  advance_to(*std::exchange(high_, std::nullopt), std::move(snapshot));
}

void SnapshotSearch::advance_to(std::size_t index, fleet::Batch snapshot) {
  low_ = index;
  at_low_ = std::move(snapshot);
}

}  // namespace lem::client
