#include "server/streams/record_encoder.hpp"

#include <utility>

namespace lem::server {

RecordEncoder::RecordEncoder(EpochCounter& epochs, Journal& journal, SegmentIndexPtr index)
    : epochs_(epochs),
      journal_(journal),
      index_(std::move(index)),
      generation_(journal.generation()),
      taken_(index_->durable()) {
  const auto newest = index_->newest();
  if (!newest) return;
  recent_ = RecentRecords(newest->end());
  stream_rows_ = newest->head.epoch_first_row + newest->extent.end_row;
  if (newest->head.timed) reached_ = newest->extent.last_time;
}

void RecordEncoder::set_layout(Layout layout) {
  if (layout == layout_) return;
  end_epoch();
  layout_ = std::move(layout);
  earlier_stats_.assign(layout_.codecs.size(), {});
}

std::vector<ChannelStats> RecordEncoder::stats() const {
  std::vector<ChannelStats> total = encoder_ ? encoder_->stats() : std::vector<ChannelStats>(earlier_stats_.size());
  for (std::size_t i = 0; i < total.size(); ++i) total[i] += earlier_stats_[i];
  return total;
}

std::size_t RecordEncoder::append(SourceId source, std::uint64_t first_row, const Rows& rows, Instant arrival) {
  if (source == SourceId::unnumbered) {
    push(source, 0, rows, arrival);
    return rows.size();
  }
  std::size_t added = 0;
  for (const native::RowRange part : taken_.missing(source, {first_row, first_row + rows.size()})) {
    Rows some;
    if (part.size() < rows.size()) some.append(rows, part.first - first_row, part.size());
    taken_.add(source, part);
    push(source, part.first, some.empty() ? rows : some, arrival);
    added += part.size();
  }
  return added;
}

void RecordEncoder::push(SourceId source, std::uint64_t first_row, const Rows& rows, Instant arrival) {
  const bool continues = epoch_ && epoch_->source == source &&
                         (source == SourceId::unnumbered || first_row == epoch_->first_source_row + rows_taken_);
  last_arrival_ = arrival;
  if (!continues) begin_epoch(source, first_row);
  if (index_->take_call_for_new_segment()) begin_segment();
  if (early_gap_ != 0) {
    const Timestamp time = rows.times.empty() ? Timestamp{} : rows.times.front();
    add_record({.earliest = time, .latest = time}, std::exchange(early_gap_, 0));
  }
  rows_taken_ += rows.size();
  stream_rows_ += rows.size();
  // Rows that were held for reordering arrived before others that are ahead of them, which must then leave as early.
  while (!arrivals_.empty() && arrivals_.back().instant >= arrival) arrivals_.pop_back();
  arrivals_.push_back({rows_taken_, arrival});
  encoder_->push(rows, sink());
}

void RecordEncoder::begin_epoch(SourceId source, std::uint64_t first_source_row) {
  end_epoch();
  epoch_ = std::make_shared<const Epoch>(Epoch{epochs_.take(), layout_, stream_rows_, source, first_source_row});
  encoder_.emplace(layout_);
  sequence_ = rows_taken_ = rows_begun_ = incomplete_rows_ = 0;
  begin_segment();
}

void RecordEncoder::begin_segment() {
  Checkpoint start = *checkpoint();
  snapshot_bytes_ = start.snapshot.size();
  segment_bytes_ = 0;
  segment_began_ = last_arrival_;
  journal_.add(index_, generation_, std::move(start));
}

void RecordEncoder::rewind() {
  if (generation_ == journal_.generation()) return;
  end_epoch();
  generation_ = journal_.generation();
  taken_ = index_->durable();
  unstored_until_ = recent_.head();
}

void RecordEncoder::trim() {
  if (!journal_.accepts(generation_)) {
    recent_.trim(std::nullopt);
    return;
  }
  // Records of an earlier generation will never be stored, and need not be waited for.
  recent_.trim(std::max(index_->written(), unstored_until_));
}

void RecordEncoder::end_epoch() {
  if (!epoch_) return;
  release(never);
  journal_.add(index_, generation_, Journal::End{});
  earlier_stats_ = stats();
  encoder_.reset();
  epoch_.reset();
}

void RecordEncoder::add_gap(std::uint64_t lost_rows) {
  if (!epoch_) {
    early_gap_ += lost_rows;  // a record needs a time, for the journal's index
    return;
  }
  const Timestamp time = reached_.value_or(Timestamp{});
  add_record({.incomplete_rows = incomplete_rows_, .earliest = time, .latest = time}, lost_rows);
}

void RecordEncoder::release(Instant instant) {
  std::uint64_t end_row = 0;
  for (const Arrival& arrival : arrivals_) {
    if (arrival.instant > instant) break;
    end_row = arrival.end_row;
  }
  if (end_row != 0) encoder_->release(end_row - (rows_begun_ - incomplete_rows_), sink());
}

FrameSink RecordEncoder::sink() {
  return [this](Frame&& frame) {
    if (layout_.schema.has_time) reached_ = frame.incomplete_rows == 0 ? frame.latest : frame.earliest;
    add_record(std::move(frame), 0);
  };
}

void RecordEncoder::add_record(Frame frame, std::uint64_t lost_rows) {
  const Instant arrival = arrivals_.empty() ? last_arrival_ : arrivals_.front().instant;
  auto record =
      std::make_shared<const Record>(Record{epoch_, sequence_++, rows_begun_, lost_rows, std::move(frame), arrival});
  rows_begun_ += record->frame.rows;
  incomplete_rows_ = record->frame.incomplete_rows;
  while (!arrivals_.empty() && arrivals_.front().end_row <= record->complete_rows()) arrivals_.pop_front();
  constexpr std::size_t envelope = 30;
  segment_bytes_ += record->frame.bytes.size() + envelope;
  journal_.add(index_, generation_, record);
  recent_.add(std::move(record));
  trim();
  // Snapshots take no more than a fifth of the journal, however small the segments are meant to be.
  const bool full = segment_bytes_ >= std::max(journal_.segment_bytes(index_->store()), 4 * snapshot_bytes_);
  if (full || last_arrival_ >= segment_began_ + segment_time) begin_segment();
}

std::optional<Checkpoint> RecordEncoder::checkpoint() const {
  if (!epoch_) return std::nullopt;
  return Checkpoint{epoch_, sequence_, rows_begun_, incomplete_rows_, sequence_ == 0 ? Bytes{} : encoder_->snapshot()};
}

}  // namespace lem::server
