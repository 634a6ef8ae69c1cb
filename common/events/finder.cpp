#include "common/events/finder.hpp"

#include <algorithm>
#include <cmath>

namespace lem::events {

Draft::Draft(const Setting& setting, EventKind kind, Timestamp first)
    : start(first), end(first), setting_(&setting), kind_(kind), shown_(setting.channels.size()) {}

void Draft::note(std::size_t channel, double size, std::optional<double> reached) {
  shown_[channel] = true;
  const auto rank = [this](std::size_t of, double its) {
    return std::pair(setting_->channels[of].quantity, -std::abs(its));
  };
  if (largest_ && rank(channel, size) >= rank(*largest_, size_)) return;
  largest_ = channel;
  size_ = size;
  reached_ = reached;
}

Event Draft::event(bool ongoing) const {
  const Watched& largest = setting_->channels[largest_.value()];
  Event made{.kind = kind_,
             .start = start,
             .end = std::max(start, end),
             .size = size_,
             .unit = largest.quantity >= Quantity::frequency ? "Hz" : "%",
             .measured_on = largest.name,
             .reached = reached_,
             .ongoing = ongoing};
  for (std::size_t i = 0; i < shown_.size(); ++i) {
    if (shown_[i]) made.channels.push_back(setting_->channels[i].name);
  }
  return made;
}

double median(std::span<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace lem::events
