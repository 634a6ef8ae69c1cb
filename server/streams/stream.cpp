#include "server/streams/stream.hpp"

#include <algorithm>
#include <utility>

#include "core/text.hpp"

namespace lem::server {

Lease::~Lease() {
  if (!stream_) return;
  const std::lock_guard guard(stream_->mutex_);
  if (stream_->lease_ != number_) return;
  stream_->lease_ = 0;
  stream_->source_.wake = nullptr;
}

std::unique_lock<std::mutex> Lease::lock() const {
  std::unique_lock guard(stream_->mutex_);
  if (stream_->lease_ != number_) throw Error(ErrorKind::io, "the source must connect again to go on with its stream");
  return guard;
}

void Lease::append(const Rows& rows, Instant arrival, std::uint64_t first_row) {
  const auto guard = lock();
  if (stream_->shut_down_) throw Error(ErrorKind::io, "the daemon is shutting down");
  if (!rows.empty()) stream_->append(rows, arrival, first_row);
}

void Lease::report_gap(std::uint64_t lost_rows) {
  const auto guard = lock();
  stream_->counts_.drops[Drop::lost_in_transit] += lost_rows;
  stream_->track_.add_gap(lost_rows);
}

void Lease::flush() {
  const auto guard = lock();
  stream_->release(never);
}

void Lease::finish() {
  const auto guard = lock();
  stream_->release(never);
  stream_->track_.end_epoch();
}

std::uint64_t Lease::first_missing(std::uint64_t row) const {
  const auto guard = lock();
  return stream_->track_.taken().first_missing(stream_->source_.id, row);
}

std::uint64_t Lease::first_unsafe(std::uint64_t row) const {
  const auto guard = lock();
  return stream_->track_.safe().first_missing(stream_->source_.id, row);
}

Stream::Stream(std::string name, std::shared_ptr<const Rules> rules, StreamServices services)
    : name_(std::move(name)), services_(std::move(services)), rules_(std::move(rules)), track_(services_.epochs) {}

Lease Stream::attach(Source source) {
  const std::lock_guard guard(mutex_);
  if (shut_down_) throw Error(ErrorKind::io, "the daemon is shutting down");
  const bool same = source.id != SourceId::unnumbered && source.id == source_.id && source.schema == source_.schema;
  if (lease_ != 0 && !same) {
    throw Error(ErrorKind::refused, fmt::format("the stream {} is live, fed by another source; choose another name "
                                                "or stop that source",
                                                quote(name_)));
  }
  if (source_.wake) source_.wake();
  if (same) {
    source.rate = source_.rate;
  } else {
    Plan plan = make_plan(*rules_, name_, source.schema, source.rate);
    end_warm_up();
    if (source.rate == 0 && source.schema.has_time) {
      plan_ = std::move(plan);
      warm_up_ = WarmUp{};
    } else {
      adopt(std::move(plan));
    }
  }
  source_ = std::move(source);
  lease_ = ++leases_;
  set_alarm();
  return {shared_from_this(), lease_};
}

void Stream::adopt(Plan plan) {
  plan_ = std::move(plan);
  for (const std::string& warning : plan_.warnings) log::warning("stream {}: {}", quote(name_), warning);
  track_.set_layout(plan_.layout);
}

void Stream::append(const Rows& rows, Instant arrival, std::uint64_t first_row) {
  if (warm_up_ && !warm_up_->rows.empty() && source_.id != SourceId::unnumbered &&
      first_row != warm_up_->first_row + warm_up_->rows.size()) {
    end_warm_up();
  }
  if (warm_up_) {
    if (warm_up_->rows.empty()) warm_up_->first_row = first_row;
    warm_up_->arrival = std::min(warm_up_->arrival, arrival);
    warm_up_->rows.append(rows);
    constexpr std::size_t enough = 8;
    const auto smallest = std::ranges::min_element(plan_.layout.codecs, {}, &CodecSettings::block_size)->block_size;
    if (warm_up_->rows.size() >= std::min(enough, smallest)) end_warm_up();
  } else {
    encode(rows, arrival, first_row);
  }
  set_alarm();
}

void Stream::end_warm_up() {
  if (!warm_up_) return;
  const WarmUp warm_up = *std::exchange(warm_up_, std::nullopt);
  source_.rate = estimate_rate(warm_up.rows.times);
  adopt(make_plan(*rules_, name_, source_.schema, source_.rate));
  if (!warm_up.rows.empty()) encode(warm_up.rows, warm_up.arrival, warm_up.first_row);
}

void Stream::encode(const Rows& rows, Instant arrival, std::uint64_t first_row) {
  const Position before = track_.tail().head();
  const std::size_t added = track_.append(source_.id, first_row, rows, arrival);
  counts_.rows += added;
  counts_.drops[Drop::duplicate] += rows.size() - added;
  for (const Timestamp time : std::span(rows.times).last(std::min(added, rows.times.size()))) {
    if (last_time_ && time <= *last_time_) ++counts_.clock_steps_back;
    last_time_ = time;
  }
  if (source_.wake && track_.tail().head() != before) source_.wake();
}

void Stream::release(Instant arrived_by) {
  if (warm_up_ && !warm_up_->rows.empty() && warm_up_->arrival <= arrived_by) end_warm_up();
  track_.release(arrived_by);
  if (source_.wake) source_.wake();
}

void Stream::set_alarm() {
  const Instant oldest = std::min(track_.oldest_arrival(), warm_up_ ? warm_up_->arrival : never);
  if (oldest == never || oldest + plan_.hold >= alarm_) return;
  alarm_ = oldest + plan_.hold;
  services_.alarm(shared_from_this(), alarm_);
}

void Stream::tick(Instant now) {
  const std::lock_guard guard(mutex_);
  if (now >= alarm_) alarm_ = never;
  release(now - plan_.hold);
  set_alarm();
}

void Stream::shut_down() {
  const std::lock_guard guard(mutex_);
  shut_down_ = true;
  release(never);
}

void Stream::count_drop(Drop reason, std::uint64_t amount) {
  const std::lock_guard guard(mutex_);
  counts_.drops[reason] += amount;
}

StreamCounts Stream::counts() const {
  const std::lock_guard guard(mutex_);
  return counts_;
}

Duration Stream::max_latency() const {
  const std::lock_guard guard(mutex_);
  return plan_.max_latency;
}

void Stream::follow(Follower& follower) {
  const std::lock_guard guard(mutex_);
  track_.tail().follow(follower);
}

void Stream::unfollow(Follower& follower) {
  const std::lock_guard guard(mutex_);
  track_.tail().unfollow(follower);
}

Joined Stream::join(Follower& follower, std::optional<EpochId> since) {
  const std::lock_guard guard(mutex_);
  const Position head = track_.tail().head();
  Joined joined{head, std::nullopt};
  if (since && head.epoch >= *since) {
    joined.cursor = {*since, 0};
  } else {
    joined.checkpoint = track_.checkpoint();
    if (joined.checkpoint) joined.cursor = joined.checkpoint->position();
  }
  follower.wanted = joined.cursor;
  return joined;
}

bool Stream::read(Follower& follower, Position cursor, std::size_t budget, std::vector<RecordPtr>& out) {
  const std::lock_guard guard(mutex_);
  return track_.tail().read(follower, cursor, budget, out);
}

}  // namespace lem::server
