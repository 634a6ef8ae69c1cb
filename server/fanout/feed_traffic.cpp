#include "server/fanout/feed_traffic.hpp"

#include <algorithm>
#include <utility>

namespace lem::server {

void FeedTraffic::add(std::uint64_t end, std::size_t bytes, bool is_all) {
  if (bytes == 0) return;
  constexpr std::size_t most_turns = 64;
  if (turns_.size() == most_turns) {
    // Two turns count as one, which arrives when the later does.
    for (std::size_t i = 0; i < most_turns / 2; ++i) {
      const Turn& later = turns_[2 * i + 1];
      turns_[i] = {later.end, turns_[2 * i].bytes + later.bytes, later.rows};
    }
    turns_.resize(most_turns / 2);
  }
  turns_.push_back({end, bytes, is_all ? rows_ : turns_.empty() ? rows_arrived_ : turns_.back().rows});
  bytes_on_the_way_ += bytes;
}

void FeedTraffic::settle(std::uint64_t delivered) {
  auto turn = turns_.begin();
  for (; turn != turns_.end() && turn->end <= delivered; ++turn) {
    bytes_on_the_way_ -= turn->bytes;
    rows_arrived_ = turn->rows;
  }
  turns_.erase(turns_.begin(), turn);
}

double FeedTraffic::take_bytes_made(std::uint64_t released_rows) {
  const auto before = std::exchange(cost_.released_rows, released_rows);
  if (!before || cost_.rows == 0) return 0;
  return static_cast<double>(released_rows - *before) * static_cast<double>(cost_.bytes) /
         static_cast<double>(cost_.rows);
}

}  // namespace lem::server
