#include "server/streams/missing_rows.hpp"

#include <cmath>
#include <utility>

namespace lem::server {
namespace {

constexpr std::size_t max_open_gaps = 600;
/// In seconds. Stamps bunch up within one, so this covers a bunch and the step after it.
constexpr double bunch_time = 2;

std::uint64_t whole(double rows) {
  return static_cast<std::uint64_t>(std::clamp(std::round(rows), 0.0, 1e15));
}

}  // namespace

void MissingRows::add(Timestamp time, double rate, Instant arrival) {
  if (!(rate > 0)) return;
  while (!gaps_.empty() && (gaps_.front().closes <= arrival || gaps_.size() >= max_open_gaps)) {
    closed_ += whole(gaps_.front().rows);
    gaps_.erase(gaps_.begin());
  }
  ++rows_;
  if (!front_) {
    front_ = time;
    return;
  }
  const auto is_far = [&] { return std::abs(seconds_between(*front_, time)) > std::max(bunch_time, 3 / rate); };
  if (const auto wild = std::exchange(wild_, std::nullopt)) {
    // Unless this row bears it out, the wild one stands for the row that was due.
    if (is_far() && time >= *wild && (time > *front_) == (*wild > *front_)) {
      if (rows_ == 3) front_ = wild;  // it is the very first row that was wild
      if (rows_ != 3) place(*wild, rate, arrival);
    } else {
      surplus_ += 1;
      surplus_time_ = *front_;
    }
  }
  const auto holds = [&](const Gap& gap) { return gap.after < time && time < gap.before; };
  const bool fills =
      time < *front_ && seconds_between(time, *front_) <= open_time.count() && std::ranges::any_of(gaps_, holds);
  if (is_far() && !fills) {
    wild_ = time;
  } else {
    place(time, rate, arrival);
  }
}

void MissingRows::place(Timestamp time, double rate, Instant arrival) {
  if (excursion_) ++excursion_->rows;
  if (time >= *front_) {
    advance(time, rate, arrival);
  } else if (seconds_between(time, *front_) > std::max<double>(open_time.count(), 3 / rate)) {
    step_back(time, rate);
  } else {
    for (Gap& gap : gaps_) {
      if (gap.after < time && time < gap.before) gap.rows -= 1;
    }
  }
}

void MissingRows::advance(Timestamp time, double rate, Instant arrival) {
  Timestamp from = *std::exchange(front_, time);
  double explained = 1;
  if (excursion_ && time > excursion_->left) {
    if (seconds_between(from, time) * rate > 1.5) {
      from = excursion_->left;
      explained = excursion_->rows;
    }
    excursion_.reset();
  }
  const double seconds = seconds_between(from, time);
  const double lacking = seconds * rate - explained;
  if (seconds > clock_jump) return;
  if (seconds_between(surplus_time_, from) > bunch_time) surplus_ = 0;
  if (lacking < 0) {
    double early = -lacking;
    if (Gap* gap = gaps_.empty() ? nullptr : &gaps_.back();
        gap != nullptr && gap->may_precede_bunch && seconds_between(gap->before, time) < 1) {
      const double repaid = std::clamp(gap->rows, 0.0, early);
      gap->rows -= repaid;
      early -= repaid;
    }
    // Less than this may come of a rate that is only estimated, and would add up to hide real loss.
    if (early < 0.1) return;
    surplus_ = std::min(surplus_ + early, std::max(1.0, rate));
    surplus_time_ = time;
    return;
  }
  const double covered = std::min(surplus_, lacking);
  surplus_ -= covered;
  const bool ends_bunch = covered >= 2;
  // A stream that begins in the middle of a bunch has not seen all the rows that explain the step after it.
  if (lacking - covered < 0.5 || (ends_bunch && rows_ <= rate)) return;
  gaps_.push_back({from, time, lacking - covered, arrival + open_time, !ends_bunch});
}

// Either the stamps were wild and have returned, or they have just turned wild, or the clock has been set back.
void MissingRows::step_back(Timestamp time, double rate) {
  const Timestamp left = *std::exchange(front_, time);
  const auto undone =
      std::ranges::find_if(gaps_, [&](const Gap& gap) { return gap.after < time && time < gap.before; });
  if (!excursion_) excursion_ = {left, 1};
  if (undone == gaps_.end()) return;
  const double wild_rows = seconds_between(undone->before, left) * rate + 1;
  undone->rows = seconds_between(undone->after, time) * rate - 1 - wild_rows;
  undone->before = time;
  gaps_.erase(undone + 1, gaps_.end());
}

std::uint64_t MissingRows::final_count(Instant now) const {
  std::uint64_t count = closed_;
  for (const Gap& gap : gaps_) count += gap.closes <= now ? whole(gap.rows) : 0;
  return count;
}

}  // namespace lem::server
