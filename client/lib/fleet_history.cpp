#include "client/lib/fleet_history.hpp"

#include <algorithm>

namespace lem::client {

std::vector<std::string> subjects_of(std::vector<std::string> stems, std::string_view ending) {
  for (std::string& stem : stems) stem += ending;
  return stems;
}

std::string stem_of(const std::string& subject) {
  return subject.substr(0, subject.rfind('.'));
}

HistoryPlan::HistoryPlan(const std::vector<std::string>& stems, broker::Sequence end, GoalOf goal_of)
    : listing_(std::in_place, subjects_of(stems, ".k"), 1, end, false), end_(end), goal_of_(std::move(goal_of)) {}

bool HistoryPlan::step(broker::Broker& broker, broker::Milliseconds timeout) {
  if (listing_) {
    if (const auto snapshot = listing_->next(broker, timeout)) list(*snapshot);
    if (listing_->done()) listing_.reset();
  } else if (!searches_.empty()) {
    auto& [stem, search] = *searches_.begin();
    if (const auto start = search.step(broker, timeout)) {
      starts_.emplace(stem, *start);
      searches_.erase(searches_.begin());
    }
  }
  return !listing_ && searches_.empty();
}

void HistoryPlan::close() {
  if (listing_) listing_->close();
  if (!searches_.empty()) searches_.begin()->second.close();
}

void HistoryPlan::list(const broker::Incoming& snapshot) {
  const auto goal = goal_of_(snapshot.subject);
  if (!goal) return;
  const std::string stem = stem_of(snapshot.subject);
  if (searches_.try_emplace(stem, stem, *goal).first->second.add(snapshot.sequence, snapshot.stored))
    latest_likely_ = snapshot.sequence;
}

broker::Sequence HistoryPlan::common_start() const {
  broker::Sequence earliest = end_;
  for (const auto& [stem, start] : starts_) earliest = std::min(earliest, start);
  return std::max(earliest, latest_likely_);
}

}  // namespace lem::client
