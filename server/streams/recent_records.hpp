#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <vector>

#include "server/base/record.hpp"

namespace lem::server {

/// Names a subscriber among the followers of streams.
enum class ReaderId : std::uint64_t { none = 0 };

/// One subscriber's place in a RecentRecords.
struct Follower {
  /// Says that there is more to read. Called with the stream locked, from any thread.
  std::function<void()> wake;
  /// Set under the stream's lock. Records from here on stay in memory for as long as there is room.
  Position wanted;
  // Only for showing its lag.
  ReaderId reader = ReaderId::none;
  std::atomic<std::uint64_t> row = native::max_row_number;      ///< the next that it is to be sent
  std::atomic<std::uint64_t> end_row = native::max_row_number;  ///< of a backlog
  std::atomic<std::uint64_t> rows_on_the_way = 0;               ///< sent, but still in the socket or the link

  [[nodiscard]] std::uint64_t lag(std::uint64_t released_rows) const {
    const std::uint64_t end = std::min(released_rows, end_row.load());
    return end - std::min(end, row.load()) + rows_on_the_way;
  }
};

/// A stream's latest records, which all its subscribers share instead of each having a queue.
class RecentRecords {
 public:
  /// Memory that records may take while they wait for a slow follower, who can find them in the journal afterwards.
  static constexpr std::size_t max_stored_bytes = std::size_t{64} << 10U;
  /// The same while the journal is failing, and a follower who falls further behind loses them.
  static constexpr std::size_t max_unstored_bytes = std::size_t{1} << 20U;

  /// `head` is the cursor after all that came before this RecentRecords.
  explicit RecentRecords(Position head = {}) : floor_(head), head_(head) {}

  void follow(Follower& follower);
  void unfollow(Follower& follower);
  void wake_followers() const;

  void add(RecordPtr record);
  /// Lets records go. Those from `stored` on stay, since the journal will have them but does not yet; pass nothing if
  /// it will not.
  void trim(std::optional<Position> stored);
  /// Appends about `budget` bytes of records from `cursor` on. False if some of them have left memory.
  bool read(Follower& follower, Position cursor, std::size_t budget, std::vector<RecordPtr>& out);

  /// The first epoch after `cursor` whose first record is still here, or null.
  [[nodiscard]] std::shared_ptr<const Epoch> first_whole_epoch(Position cursor) const;
  /// The cursor after the latest record.
  [[nodiscard]] Position head() const { return head_; }
  [[nodiscard]] const std::vector<Follower*>& followers() const { return followers_; }

 private:
  std::deque<RecordPtr> records_;
  std::size_t bytes_ = 0;
  Position floor_;  ///< the cursor after the latest record that left
  Position head_;
  std::vector<Follower*> followers_;
};

}  // namespace lem::server
