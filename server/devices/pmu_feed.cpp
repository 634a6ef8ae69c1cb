#include "server/devices/pmu_feed.hpp"

#include <utility>

#include "core/base/text.hpp"

namespace lem::server {

using namespace std::chrono_literals;

Duration three_frames(double rate) {
  return rate > 0 ? std::chrono::duration_cast<Duration>(3s / rate) : Duration{};
}

Duration silence_for(double rate) {
  // Some devices and PDCs send a second's frames at once.
  return std::max<Duration>(1500ms, three_frames(rate));
}

PmuFeed::PmuFeed(DeviceDirectory& directory, const Link& link, Member member)
    : directory_(directory),
      link_(link),
      member_(std::move(member)),
      reader_(member_.pmu, member_.description.encoding),
      check_(member_.pmu) {}

PmuFeed::~PmuFeed() {
  leave();
}

void PmuFeed::leave() {
  if (joined_) directory_.leave(*merger_, *joined_);
  joined_.reset();
  merger_.reset();
}

void PmuFeed::reconfigure(Member member) {
  if (joined_ && !joined_as_) joined_as_ = member_.description;
  member_ = std::move(member);
  reader_ = RowReader(member_.pmu, member_.description.encoding);
}

Applicant PmuFeed::applicant() const {
  const std::string peer = to_string(link_.peer);
  return {{.sighting = {link_.route, member_.description, member_.place, link_.peer.port},
           .named_by = link_.named_by,
           .dialled = link_.dialled,
           .idcode_given = link_.idcode_given,
           .alone = member_.alone,
           .level = level_,
           .silence = silence_for(member_.rate)},
          member_.pmu,
          {.link = link_.id, .rate = member_.rate, .peer = peer, .reader = reader_}};
}

void PmuFeed::add(const Rows& rows, ArrivalSpan arrival, const DescriptionPtr& device) {
  device_ = device;
  if (const auto level = reader_.level(rows)) level_ = level;
  // A change is taken up only with the first rows, since a CFG-3 may follow the CFG-2.
  if (const auto before = std::exchange(joined_as_, std::nullopt)) {
    if (directory_.may_be_replaced(applicant().claim, merger_->stream())) {
      leave();
    } else if (*before != member_.description) {
      enter(directory_.readmit(applicant(), merger_->stream()));
    }
  }
  if (joined_ && pass_on(rows, arrival)) return;
  if (waiting_.empty()) waiting_arrival_ = arrival;
  waiting_arrival_.extend(arrival);
  waiting_.append(rows);
  for (std::size_t row = 0; !first_measurement_ && row < rows.size(); ++row) {
    if (!reader_.mark(rows, row).is_filler()) first_measurement_ = arrival.latest;
  }
}

bool PmuFeed::pass_on(const Rows& rows, ArrivalSpan arrival) {
  if (!merger_->add(*joined_, rows, arrival, device_)) {
    leave();
    return false;
  }
  if (check_.add(rows, reader_)) {
    merger_->set_warning(*joined_, check_.warning());
    if (!std::exchange(told_of_values_, true))
      log::warning("stream {}: {}", quote(merger_->stream()), check_.warning());
  }
  return true;
}

Instant PmuFeed::tick(Instant now, bool level_is_shared) {
  const bool full = waiting_.size() * waiting_.columns.size() >= max_waiting_values;
  const bool stopped = now - waiting_arrival_.latest > 2 * silence_for(member_.rate);
  if (is_waiting() && (full || now >= next_application_)) apply(now, level_is_shared, full || stopped);
  return is_waiting() ? next_application_ : joined_ ? merger_->tick(now) : never;
}

void PmuFeed::settle(Instant now, bool level_is_shared) {
  if (is_waiting()) apply(now, level_is_shared, true);
  if (is_waiting()) drop_waiting(Drop::refused);
}

void PmuFeed::apply(Instant now, bool level_is_shared, bool last_chance) {
  Applicant asking = applicant();
  asking.claim.level_is_shared = level_is_shared;
  asking.claim.only_filler = !first_measurement_;
  asking.claim.waited = waiting_arrival_.latest - first_measurement_.value_or(waiting_arrival_.latest);
  asking.claim.last_chance = last_chance;
  if (first_measurement_) asking.terms.last_measurement = waiting_arrival_.latest;
  next_application_ = now + 100ms;
  Admission admission;
  try {
    admission = directory_.admit(std::move(asking), waiting_, waiting_arrival_, now);
  } catch (const Error& error) {
    log::warning("dropping the rows of {} from {}: {}", quote(member_.pmu.station), to_string(link_.peer),
                 error.what());
    drop_waiting(Drop::refused);
    next_application_ = now + 1s;
    return;
  }
  if (admission.outcome == Outcome::join) {
    enter(admission);
    if (pass_on(waiting_, waiting_arrival_)) {
      waiting_ = {};
      first_measurement_.reset();
    }
  } else if (admission.outcome == Outcome::stand_by) {
    merger_ = admission.merger;
    // The other feed may have stopped already, and then the latest rows will be needed.
    const double needed =
        last_chance ? 0 : member_.rate * std::chrono::duration<double>(3 * silence_for(member_.rate)).count();
    drop_waiting(Drop::duplicate, static_cast<std::size_t>(needed));
    if (!std::exchange(told_of_standing_by_, true)) {
      log::warning(
          "stream {}: the feed from {} cannot be merged with the one that is sending, since its channels, "
          "rate or clock differ; it takes over if that one stops",
          quote(merger_->stream()), to_string(link_.peer));
    }
  } else if (!first_measurement_) {
    drop_waiting(Drop::filler);
  }
}

void PmuFeed::enter(const Admission& admission) {
  merger_ = admission.merger;
  joined_ = admission.feed;
  check_ = ValueCheck(member_.pmu);
  told_of_values_ = false;
  if (const std::string doubt = doubt_about_scales(member_.pmu); !doubt.empty())
    log::warning("stream {}: {}", quote(merger_->stream()), doubt);
}

void PmuFeed::drop_waiting(Drop reason, std::size_t keep) {
  const std::size_t count = waiting_.size() - std::min(keep, waiting_.size());
  count_drop(reason, count);
  waiting_.erase_front(count);
  if (waiting_.empty()) first_measurement_.reset();
}

void PmuFeed::count_drop(Drop reason, std::uint64_t amount) {
  merger_ ? merger_->count_drop(reason, amount) : directory_.intake().drops.add(reason, amount);
}

}  // namespace lem::server
