#pragma once

#include <deque>
#include <map>

#include "client/lib/fleet_reader.hpp"
#include "proto/fleet/batch.hpp"

// Finds the snapshots in a broker from which streams can be decoded. A stem is a stream's subject without `.k` or `.f`.
namespace lem::client {

[[nodiscard]] std::string stem_of(const std::string& subject);

/// A stream's last `count` snapshots before `end`, oldest first.
[[nodiscard]] std::deque<broker::Sequence> last_snapshots(broker::Broker& broker, const std::string& stem,
                                                          broker::Sequence end, std::size_t count);

/// Works out, step by step and over any number of connections, where each stream's history must be read from.
class HistoryPlan {
 public:
  /// What is wanted of a stream: the records from `cursor` on, or else the rows from `from` on.
  struct Goal {
    std::optional<native::Position> cursor;
    Timestamp from = Timestamp::min();

    [[nodiscard]] bool is_after(const fleet::Batch& snapshot) const {
      return cursor ? snapshot.start <= *cursor : snapshot.latest < from;
    }
  };
  /// Gives nothing for a stream whose history is not wanted.
  using GoalOf = std::function<std::optional<Goal>(const std::string& subject)>;

  /// Each of `stems` may have wildcards. Messages from `end` on do not count.
  HistoryPlan(const std::vector<std::string>& stems, broker::Sequence end, GoalOf goal_of);

  /// Says whether the plan is whole.
  bool step(broker::Broker& broker, broker::Milliseconds timeout);
  /// Must come before the broker's end.
  void close() { listing_.close(); }

  /// For each stem, the snapshot to start from.
  [[nodiscard]] const std::map<std::string, broker::Sequence>& starts() const { return starts_; }
  /// From where the streams are best read together. One that starts earlier must be read up to there by itself, which
  /// keeps a stream that has long been silent from dragging the others back.
  [[nodiscard]] broker::Sequence common_start() const;

 private:
  struct Search {
    Goal goal;
    broker::Sequence oldest = 0;
    std::deque<broker::Sequence> likely;  ///< the latest that were stored before the goal's time
  };

  void list(const broker::Incoming& snapshot);
  [[nodiscard]] broker::Sequence search(broker::Broker& broker, const std::string& stem, const Search& search) const;
  [[nodiscard]] std::optional<broker::Sequence> scan(broker::Broker& broker, const std::string& stem, const Goal& goal,
                                                     broker::Sequence first) const;

  FleetReader listing_;
  broker::Sequence end_;
  GoalOf goal_of_;
  bool listed_ = false;
  std::map<std::string, Search> searches_;
  std::map<std::string, broker::Sequence> starts_;
  broker::Sequence latest_likely_ = 0;
};

}  // namespace lem::client
