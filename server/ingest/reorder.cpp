#include "server/ingest/reorder.hpp"

#include <algorithm>

namespace lem::server {

void Reorder::add(std::uint64_t first_row, Rows rows, Instant now) {
  Held& slot = held_.try_emplace(first_row, Held{{}, now}).first->second;
  if (rows.size() > slot.rows.size()) std::swap(rows, slot.rows);
  if (!rows.empty()) output_.duplicate(rows.size());
  pass_on_ready();
  if (held_.size() > max_held) skip_to_first_held();
}

void Reorder::expire(Instant now) {
  while (!held_.empty() && deadline() <= now) skip_to_first_held();
}

Instant Reorder::deadline() const {
  Instant earliest = never;
  for (const auto& [first_row, held] : held_) earliest = std::min(earliest, held.arrival + patience_);
  return earliest;
}

void Reorder::skip_to_first_held() {
  const auto& [first_row, held] = *held_.begin();
  // A sender that was far along before we first heard it lost nothing in transit: we were not listening.
  const bool joined_late = next_row_ == 0 && first_row > max_held * std::max<std::uint64_t>(held.rows.size(), 1);
  if (!joined_late) output_.lost(first_row - next_row_);
  next_row_ = first_row;
  pass_on_ready();
}

void Reorder::pass_on_ready() {
  while (!held_.empty() && held_.begin()->first <= next_row_) {
    auto node = held_.extract(held_.begin());
    Rows& rows = node.mapped().rows;
    if (const auto seen = std::min<std::uint64_t>(next_row_ - node.key(), rows.size()); seen != 0) {
      output_.duplicate(seen);
      rows.erase_front(seen);
    }
    next_row_ += rows.size();
    if (!rows.empty()) output_.rows(rows, node.mapped().arrival);
  }
}

}  // namespace lem::server
