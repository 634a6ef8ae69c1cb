#pragma once

#include <map>

#include "client/lib/snapshot_search.hpp"

namespace lem::client {

/// A stream's subject without `.k` or `.f`.
[[nodiscard]] std::string stem_of(const std::string& subject);
/// Each of `stems` with `ending`, such as ".k".
[[nodiscard]] std::vector<std::string> subjects_of(std::vector<std::string> stems, std::string_view ending);

/// Works out, step by step and over any number of connections, where each stream's history must be read from.
class HistoryPlan {
 public:
  /// Gives nothing for a stream whose history is not wanted.
  using GoalOf = std::function<std::optional<HistoryGoal>(const std::string& subject)>;

  /// Each of `stems` may have wildcards. Messages from `end` on do not count.
  HistoryPlan(const std::vector<std::string>& stems, broker::Sequence end, GoalOf goal_of);

  /// Says whether the plan is whole.
  bool step(broker::Broker& broker, broker::Milliseconds timeout);
  /// Must come before the broker's end.
  void close();

  /// For each stem, the snapshot to start from.
  [[nodiscard]] const std::map<std::string, broker::Sequence>& starts() const { return starts_; }
  /// From where the streams are best read together. One that starts earlier must be read up to there by itself, which
  /// keeps a stream that has long been silent from dragging the others back.
  [[nodiscard]] broker::Sequence common_start() const;

 private:
  void list(const broker::Incoming& snapshot);

  std::optional<BoundedReader> listing_;  ///< until all snapshots are listed
  broker::Sequence end_;
  GoalOf goal_of_;
  std::map<std::string, SnapshotSearch> searches_;
  std::map<std::string, broker::Sequence> starts_;
  broker::Sequence latest_likely_ = 0;
};

}  // namespace lem::client
