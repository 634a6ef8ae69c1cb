#include "server/streams/lease.hpp"

#include <algorithm>

#include "server/streams/stream.hpp"

namespace lem::server {

Lease::~Lease() {
  if (!stream_) return;
  const Lock lock(stream_->mutex_);
  if (stream_->lease_ != number_) return;
  stream_->lease_ = 0;
  stream_->source_left_ = Clock::now();
  stream_->source_.wake = nullptr;
  stream_->details_ = {stream_->details_.peer, 0};
  for (const RecordEncoder& encoder : stream_->encoders_) {
    encoder.index()->set_source_keeps_rows(false);
    encoder.recent().wake_followers();
  }
}

void Lease::append(const Rows& rows, ArrivalSpan arrival, std::uint64_t first_row) {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  if (stream_->shut_down_) throw Error(ErrorKind::io, "the daemon is shutting down");
  stream_->awaited_ = false;
  if (!rows.empty()) stream_->append(rows, arrival, first_row);
}

void Lease::report_gap(std::uint64_t lost_rows) {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  stream_->meter_.counts.drops[Drop::lost_in_transit] += lost_rows;
  stream_->release(never);
  for (RecordEncoder& encoder : stream_->encoders_) encoder.add_gap(lost_rows);
}

void Lease::describe(SourceDetails details) {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  stream_->details_ = std::move(details);
}

void Lease::flush() {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  stream_->release(never);
}

void Lease::finish() {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  stream_->release(never);
  for (RecordEncoder& encoder : stream_->encoders_) encoder.end_epoch();
  stream_->finished_ = true;
}

void Lease::hurry() {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  stream_->awaited_ = true;
  stream_->hurry();
}

std::uint64_t Lease::held_rows() const {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  std::uint64_t held = 0;
  for (const RecordEncoder& encoder : stream_->encoders_) held = std::max(held, encoder.held_rows());
  return held + (stream_->warm_up_ ? stream_->warm_up_->rows.size() : 0);
}

std::uint64_t Lease::first_missing(std::uint64_t row) const {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  std::uint64_t first = native::max_row_number;
  for (const RecordEncoder& encoder : stream_->encoders_)
    first = std::min(first, encoder.taken().first_missing(stream_->source_.id, row));
  return first;
}

std::uint64_t Lease::first_not_durable(std::uint64_t row) const {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  std::uint64_t first = native::max_row_number;
  for (const RecordEncoder& encoder : stream_->encoders_)
    first = std::min(first, encoder.index()->first_not_durable(stream_->source_.id, row));
  return first;
}

bool Lease::is_durable(SourceId source, native::RowRange rows) const {
  const Lock lock(stream_->mutex_);
  stream_->check_lease(number_);
  return std::ranges::all_of(stream_->encoders_, [&](const RecordEncoder& encoder) {
    return encoder.index()->first_not_durable(source, rows.first) >= rows.end;
  });
}

}  // namespace lem::server
