#include "server/streams/stream.hpp"

#include <algorithm>
#include <utility>

#include "core/base/text.hpp"

namespace lem::server {

namespace {

Duration alarm_grid(const EncodingPlan& plan) {
  return std::clamp<Duration>(plan.max_latency / 100, Duration(1), std::chrono::milliseconds(10));
}

}  // namespace

Stream::Stream(std::string name, std::shared_ptr<const Rules> rules, StreamServices services)
    : name_(std::move(name)), services_(std::move(services)), rules_(std::move(rules)) {
  for (const Store store : all_stores) {
    if (store == Store::originals && !services_.keep_originals) continue;
    encoders_.emplace_back(services_.epochs, services_.journal, services_.journal.catalog(store).index(name_));
  }
}

std::shared_ptr<Stream> Stream::open(std::string name, std::shared_ptr<const Rules> rules, StreamServices services) {
  auto stream = std::make_shared<Stream>(std::move(name), std::move(rules), std::move(services));
  const Lock lock(stream->mutex_);
  const SegmentIndex& stored = *stream->encoder(Store::frames).index();
  for (auto segment = stored.oldest(); segment;
       segment = stored.find(std::max(segment->end(), segment->head.start.next()))) {
    if (segment->head.timed) stream->clock_.recall(segment->extent.last_time, wall_time());
  }
  for (const RecordEncoder& encoder : stream->encoders_) {
    encoder.index()->on_progress([weak = std::weak_ptr(stream)] {
      if (const auto self = weak.lock()) self->on_stored();
    });
  }
  return stream;
}

void Stream::check_lease(std::uint64_t number) const {
  if (lease_ != number) throw Error(ErrorKind::io, "the source must connect again to go on with its stream");
}

void Stream::on_stored() {
  const Lock lock(mutex_);
  for (RecordEncoder& encoder : encoders_) encoder.trim();
  if (source_.awaits_acknowledgements()) source_.wake();
}

void Stream::rewind() {
  const Lock lock(mutex_);
  release(never);
  for (RecordEncoder& encoder : encoders_) encoder.rewind();
  if (source_.id == SourceId::unnumbered) return;
  lease_ = 0;
  source_left_ = Clock::now();
  if (source_.wake) std::exchange(source_.wake, nullptr)();
}

bool Stream::tidy(Instant now) {
  const Lock lock(mutex_);
  if (last_active_ == Instant{}) last_active_ = now;
  if (now < last_active_ + idle_time || oldest_arrival() != never) return false;
  for (RecordEncoder& encoder : encoders_) encoder.end_epoch();
  retired_ = lease_ == 0 && std::ranges::none_of(encoders_, [](const RecordEncoder& encoder) {
               return encoder.index()->newest().has_value();
             });
  if (!retired_) return false;
  for (const RecordEncoder& encoder : encoders_) encoder.recent().wake_followers();
  return true;
}

Lease Stream::attach(Source source) {
  const Lock lock(mutex_);
  if (shut_down_) throw Error(ErrorKind::io, "the daemon is shutting down");
  const bool same = source.id != SourceId::unnumbered && source.id == source_.id && source.schema == source_.schema;
  if (lease_ != 0 && (source.identity != source_.identity || (source.identity.empty() && !same))) {
    throw Error(ErrorKind::refused, fmt::format("the stream {} is live, fed by another source; choose another name "
                                                "or stop that source",
                                                quote(name_)));
  }
  if (source_.wake) source_.wake();
  if (same) {
    source.rate = source_.rate;
  } else {
    EncodingPlan plan = make_plan(*rules_, name_, source.schema, source.rate);
    end_warm_up();
    if (source.rate == 0 && source.schema.has_time) {
      plan_ = std::move(plan);
      warm_up_ = WarmUp{};
    } else {
      adopt(std::move(plan));
    }
  }
  if (lease_ == 0) meter_.restart();
  source_ = std::move(source);
  details_ = {source_.peer};
  lease_ = ++leases_;
  finished_ = false;
  for (const RecordEncoder& encoder : encoders_)
    encoder.index()->set_source_keeps_rows(source_.awaits_acknowledgements());
  set_alarm();
  return {shared_from_this(), lease_};
}

void Stream::set_rules(std::shared_ptr<const Rules> rules) {
  const Lock lock(mutex_);
  try {
    if (!source_.schema.channels.empty()) {
      EncodingPlan plan = make_plan(*rules, name_, source_.schema, source_.rate);
      if (warm_up_) {
        plan_ = std::move(plan);
      } else if (plan != plan_) {
        log::info("stream {}: its rules have changed", quote(name_));
        adopt(std::move(plan));
      }
    }
    rules_ = std::move(rules);
  } catch (const Error& error) {
    log::error("stream {} keeps its old rules: {}", quote(name_), error.what());
  }
  set_alarm();
}

void Stream::adopt(EncodingPlan plan) {
  plan_ = std::move(plan);
  batching_ = plan_.batching;
  for (const std::string& warning : plan_.warnings) {
    if (std::ranges::find(warned_, warning) == warned_.end()) log::warning("stream {}: {}", quote(name_), warning);
  }
  warned_ = plan_.warnings;
  encoder(Store::frames).set_layout(plan_.layout);
  if (!services_.keep_originals) return;
  // With the same block sizes, both encoders release the same rows at the same moments.
  encoder(Store::originals).set_layout(lossless_layout(plan_.layout, plan_.codec_version));
}

void Stream::append(const Rows& rows, ArrivalSpan arrival, std::uint64_t first_row) {
  last_active_ = arrival.latest;
  if (warm_up_ && !warm_up_->rows.empty() && source_.id != SourceId::unnumbered &&
      first_row != warm_up_->first_row + warm_up_->rows.size()) {
    end_warm_up();
  }
  if (warm_up_) {
    if (warm_up_->rows.empty()) warm_up_->first_row = first_row;
    warm_up_->arrival.extend(arrival);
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

void Stream::encode(const Rows& rows, ArrivalSpan arrival, std::uint64_t first_row) {
  const std::size_t added = encoder(Store::frames).append(source_.id, first_row, rows, arrival.earliest);
  if (services_.keep_originals) encoder(Store::originals).append(source_.id, first_row, rows, arrival.earliest);
  meter_.add(rows, added, source_.rate, arrival.latest, source_.is_unusable);
  meter_.counts.drops[Drop::duplicate] += rows.size() - added;
  if (source_.schema.has_time) clock_.add(std::span(rows.times).last(added), source_.rate, wall_time());
}

void Stream::release(Instant arrived_by) {
  if (warm_up_ && !warm_up_->rows.empty() && warm_up_->arrival.earliest <= arrived_by) end_warm_up();
  for (RecordEncoder& encoder : encoders_) encoder.release(arrived_by);
}

void Stream::hurry() {
  for (const RecordEncoder& encoder : encoders_) services_.journal.hurry(encoder.index());
}

Instant Stream::oldest_arrival() const {
  Instant oldest = warm_up_ ? warm_up_->arrival.earliest : never;
  for (const RecordEncoder& encoder : encoders_) oldest = std::min(oldest, encoder.oldest_arrival());
  return oldest;
}

bool Stream::dormant() const {
  constexpr std::chrono::seconds reconnection{10};  // twice a publisher's longest pause
  return lease_ == 0 && oldest_arrival() == never && (finished_ || Clock::now() - source_left_ > reconnection);
}

void Stream::set_alarm() {
  const Instant oldest = oldest_arrival();
  if (oldest == never) return;
  // Alarms fall on a common grid, so that a subscriber gets the frames of many streams in one write.
  const Instant due = oldest + plan_.hold;
  const Instant instant = due - due.time_since_epoch() % alarm_grid(plan_);
  if (instant >= alarm_) return;
  alarm_ = instant;
  services_.alarm(shared_from_this(), alarm_);
}

void Stream::tick(Instant now) {
  const Lock lock(mutex_);
  if (now >= alarm_) alarm_ = never;
  release(now + alarm_grid(plan_) - plan_.hold);
  if (awaited_) hurry();
  set_alarm();
}

void Stream::shut_down() {
  const Lock lock(mutex_);
  shut_down_ = true;
  release(never);
  for (RecordEncoder& encoder : encoders_) encoder.end_epoch();
}

void Stream::count_drop(Drop reason, std::uint64_t amount) {
  const Lock lock(mutex_);
  meter_.counts.drops[reason] += amount;
}

StreamFacts Stream::facts() const {
  const Lock lock(mutex_);
  StreamFacts facts{lease_ != 0,           source_.protocol,    details_, source_.rate, meter_,
                    encoders_[0].layout(), encoders_[0].stats()};
  for (std::size_t i = 0; i < encoders_.size(); ++i) {
    facts.stored.at(i) = encoders_[i].index()->totals();
    const std::uint64_t released = encoders_[i].released_rows();
    for (const Follower* follower : encoders_[i].recent().followers()) {
      facts.lags[follower->reader] += follower->lag(released);
    }
  }
  return facts;
}

SegmentIndexPtr Stream::index(Store store) const {
  const Lock lock(mutex_);
  return index_of(store) < encoders_.size() ? encoders_[index_of(store)].index() : nullptr;
}

Duration Stream::max_latency() const {
  const Lock lock(mutex_);
  return plan_.max_latency;
}

}  // namespace lem::server
