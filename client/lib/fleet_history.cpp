#include "client/lib/fleet_history.hpp"

#include <algorithm>

namespace lem::client {
namespace {

std::vector<std::string> snapshot_filters(std::vector<std::string> stems) {
  for (std::string& stem : stems) stem += ".k";
  return stems;
}

}  // namespace

std::string stem_of(const std::string& subject) {
  return subject.substr(0, subject.rfind('.'));
}

HistoryPlan::HistoryPlan(const std::vector<std::string>& stems, broker::Sequence end, GoalOf goal_of)
    : listing_(snapshot_filters(stems), false), end_(end), goal_of_(std::move(goal_of)) {}

bool HistoryPlan::step(broker::Broker& broker, broker::Milliseconds timeout) {
  if (!listed_) {
    const auto snapshot = listing_.next(broker, timeout);
    if (snapshot && snapshot->sequence < end_) list(*snapshot);
    listed_ = listing_.caught_up() || (snapshot && snapshot->sequence >= end_);
    if (listed_) listing_.close();
  } else if (!searches_.empty()) {
    auto& [stem, search] = *searches_.begin();
    if (const auto start = search.step(broker, timeout)) {
      starts_.emplace(stem, *start);
      searches_.erase(searches_.begin());
    }
  }
  return listed_ && searches_.empty();
}

void HistoryPlan::close() {
  listing_.close();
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
