#include "server/streams/recent_records.hpp"

#include <algorithm>

namespace lem::server {

void RecentRecords::follow(Follower& follower) {
  follower.wanted = head_;
  followers_.push_back(&follower);
}

void RecentRecords::unfollow(Follower& follower) {
  std::erase(followers_, &follower);
}

void RecentRecords::wake_followers() const {
  for (const Follower* follower : followers_) follower->wake();
}

void RecentRecords::add(RecordPtr record) {
  head_ = record->position().next();
  bytes_ += record->memory();
  records_.push_back(std::move(record));
  wake_followers();
}

bool RecentRecords::read(Follower& follower, Position cursor, std::size_t budget, std::vector<RecordPtr>& out) {
  follower.wanted = cursor;
  if (cursor < floor_) return false;
  auto next =
      std::ranges::lower_bound(records_, cursor, {}, [](const RecordPtr& record) { return record->position(); });
  for (std::size_t bytes = 0; next != records_.end() && bytes < budget; ++next) {
    bytes += (*next)->memory();
    out.push_back(*next);
    follower.wanted = (*next)->position().next();
  }
  return true;
}

std::shared_ptr<const Epoch> RecentRecords::first_whole_epoch(Position cursor) const {
  for (const RecordPtr& record : records_) {
    if (record->sequence == 0 && record->position() > cursor) return record->epoch;
  }
  return nullptr;
}

void RecentRecords::trim(std::optional<Position> stored) {
  Position wanted = head_;
  for (const Follower* follower : followers_) {
    if (follower->wanted >= floor_) wanted = std::min(wanted, follower->wanted);
  }
  // Without a journal the latest record stays, however large, or nobody could ever get it.
  while (records_.size() > (stored ? 0 : 1) && records_.front()->position() < stored.value_or(head_)) {
    if (records_.front()->position() >= wanted && bytes_ <= (stored ? max_stored_bytes : max_unstored_bytes)) break;
    floor_ = records_.front()->position().next();
    bytes_ -= records_.front()->memory();
    records_.pop_front();
  }
}

}  // namespace lem::server
