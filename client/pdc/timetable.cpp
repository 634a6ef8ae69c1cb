#include "client/pdc/timetable.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "core/base/text.hpp"

namespace lem::pdc {
namespace {

constexpr Seconds remark_interval{60};
/// A member whose rows reach no further than this past the first frame is about to be lacking.
constexpr Seconds horizon{10};

/// Of the first two rows and of the last two, one may have a wild stamp.
Timestamp first_time(const Blocks& blocks) {
  const std::vector<Timestamp>& times = blocks.times;
  const bool is_wild = times.size() > 1 && abs(between(times[0], times[1])) > Seconds(1 + 2 / blocks.portrait->rate);
  return times[is_wild ? 1 : 0];
}

Timestamp last_time(const Blocks& blocks) {
  const std::vector<Timestamp>& times = blocks.times;
  const Timestamp before = times[times.size() - std::min<std::size_t>(times.size(), 2)];
  return abs(between(before, times.back())) > Seconds(1 + 2 / blocks.portrait->rate) ? before : times.back();
}

double rate_of(const PendingFrame& frame) {
  return frame.shares.front().blocks->portrait->rate;
}

}  // namespace

void Timetable::add_member(const std::string& stream, Moment now) {
  members_.push_back({stream, now});
}

void Timetable::end_all() {
  for (Member& each : members_) {
    each.has_ended = true;
    tell_of_left_out(each, far_ahead);
  }
}

void Timetable::add(MemberId id, const std::shared_ptr<const Blocks>& blocks, const Now& arrival) {
  note_arrival(member(id), *blocks, arrival);
  if (members_.size() > 1) return align(id, blocks, arrival);
  for (std::size_t row = 0; row < blocks->times.size(); ++row) queue_.push({id, blocks, row}, arrival);
  last_taken_ = arrival.steady;
}

void Timetable::note_arrival(Member& from, const Blocks& blocks, const Now& arrival) {
  const Moment now = arrival.steady;
  const Seconds age = between(first_time(blocks), arrival.wall);
  const Seconds span(static_cast<double>(blocks.times.size() - 1) / blocks.portrait->rate);
  if (span > 2 * (now - from.heard) && !delay_.is_on_time(age) && from.reached != Timestamp::min()) catching_up_ = now;
  if (now - from.heard > delay_.longest_hold() + span) from.refused_since.reset();
  from.heard = now;
  from.reached = last_time(blocks);
  from.has_ended = false;
  // Rows that we have kept waiting say nothing of the link.
  if (options_.is_finite || now - held_back_ < horizon) from.streak = {};
  const bool is_late = delay_.note(from.streak, age, now);
  if (now - from.told < 10 * remark_interval) return;
  if (members_.size() > 1 && delay_.is_steadily_early(from.streak, now)) {
    from.told = now;
    notify_(fmt::format("the timestamps of {} are {:.0f} s or more ahead of the others'; check its clock",
                        quote(from.stream), std::floor(-from.streak.greatest_age.count())));
  }
  if (!is_late || members_.size() > 1) return;
  from.told = now;
  notify_(fmt::format("the rows of {} arrive {:.1f} s after their timestamps, too late for an even pace; raise --delay",
                      quote(from.stream), from.streak.greatest_age.count()));
}

void Timetable::align(MemberId id, const std::shared_ptr<const Blocks>& blocks, const Now& arrival) {
  const Moment now = arrival.steady;
  // With nothing else to send, rows go out even if their times have left: a clock may have stepped back. A backlog, or
  // the rows that an outage has made late, soon get past those times instead.
  std::optional<Moment>& refused_since = member(id).refused_since;
  if (queue_.empty() && now - last_taken_ > Delay::evidence + delay_.longest_hold() && refused_since &&
      now - std::max(*refused_since, catching_up_) > Delay::evidence)
    queue_.start_afresh();
  const Seconds period(1 / blocks->portrait->rate);
  for (std::size_t row = 0; row < blocks->times.size(); ++row) {
    const Seconds hold = between(arrival.wall, blocks->times[row]) + delay_.in_force();
    const bool is_wild = hold > delay_.longest_hold() + 6 * horizon && delay_.is_kept(now);
    if (!is_wild && queue_.align({id, blocks, row}, arrival, period)) {
      last_taken_ = now;
      refused_since.reset();
    } else {
      refused_since = refused_since.value_or(now);
      ++member(id).untold;
    }
  }
  tell_of_left_out(member(id), now);
}

void Timetable::tell_of_left_out(Member& from, Moment now) {
  if (from.untold == 0 || now - from.told < remark_interval) return;
  from.told = now;
  notify_(fmt::format(
      "left out {} rows of {}, which came too late for their frames or out of time order; its PMU is filled in "
      "meanwhile, and a longer --delay would wait for it",
      std::exchange(from.untold, 0), quote(from.stream)));
}

Moment Timetable::end_of_wait(const PendingFrame& frame) const {
  const Seconds patience = options_.is_history ? delay_.longest_hold() + Delay::evidence : delay_.wanted();
  Moment end = frame.arrived;
  if (frame.shares.size() == members_.size() || queue_.bytes() >= max_bytes) return end;
  for (std::size_t i = 0; i < members_.size(); ++i) {
    const Member& other = members_[i];
    if (other.has_ended || other.reached >= frame.time || frame.has(MemberId{i})) continue;
    if (options_.is_finite) return far_ahead;
    // The daemon sends a backlog stream by stream, in large pieces.
    end = std::max(end, std::max({frame.arrived, other.heard, catching_up_, held_back_}) + patience);
  }
  return end;
}

bool Timetable::is_first_current(Moment now) const {
  const PendingFrame& frame = queue_.front();
  return is_on_time(frame) && now - frame.stamped < delay_.in_force() + Seconds(1);
}

Moment Timetable::due() const {
  if (queue_.empty()) return far_ahead;
  const PendingFrame& frame = queue_.front();
  const Moment own = is_on_time(frame) ? frame.stamped + delay_.in_force() : end_of_wait(frame);
  return std::max(own, limit_.earliest(frame.time, rate_of(frame), may_hurry(frame)));
}

PendingFrame Timetable::take(Moment now, bool is_sent) {
  PendingFrame frame = queue_.pop();
  if (is_sent) limit_.note(frame.time, rate_of(frame), may_hurry(frame), now);
  return frame;
}

bool Timetable::wants_rows(Moment now) {
  const auto is_lacking = [this](const Member& one) {
    return !one.has_ended && between(queue_.front().time, one.reached) < horizon;
  };
  const bool wants = queue_.bytes() < usual_bytes ||
                     (queue_.bytes() < max_bytes && members_.size() > 1 && std::ranges::any_of(members_, is_lacking));
  if (!wants) held_back_ = now;
  return wants;
}

}  // namespace lem::pdc
