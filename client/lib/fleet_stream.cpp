#include "client/lib/fleet_stream.hpp"

#include <utility>

#include "core/format/frame.hpp"

namespace lem::client {

bool FleetStream::fits(const fleet::Batch& batch) const {
  return batch.is_key || (has_state_ && batch.start <= position_);
}

void FleetStream::take(const fleet::Batch& batch, std::deque<Queued>* out) {
  if (has_taken(batch)) return;
  native::MessageReader reader(native::max_daemon_message);
  reader.feed(as_bytes(native::magic));
  reader.feed(batch.messages);
  native::Position at = batch.start;
  if (batch.is_key) {
    auto message = reader.next();
    auto* start = message ? std::get_if<native::Start>(&*message) : nullptr;
    if (start == nullptr || start->position != at)
      throw Error(ErrorKind::corrupt, "a batch lacks the state that it promises");
    // A decoder that has come this far by itself needs no snapshot, and may hold rows that one would drop.
    if (!has_state_ || position_ < at) restart(std::move(*start));
  }
  for (; const auto message = reader.next(); at = at.next()) {
    if (at == position_) take_record(*message, at < first_wanted_ ? nullptr : out);
  }
  if (at != batch.end() || reader.mid_message())
    throw Error(ErrorKind::corrupt, "a batch does not hold the records that it counts");
}

void FleetStream::restart(native::Start start) {
  const Layout layout = start.parsed_layout();
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < layout.codecs.size(); ++i) {
    if (patterns_.matches(stream_, layout.schema.channels[i].name)) chosen.push_back(i);
  }
  has_state_ = true;
  position_ = start.position;
  max_latency_ = start.max_latency;
  selection_.reset();
  decoder_.reset();
  pending_.reset();
  skipped_ = skipped_ || chosen.empty();
  if (chosen.empty()) return;
  selection_.emplace(layout, std::move(chosen));
  start.handle = handle_;
  start.stream = name_;
  start.set_layout(selection_->layout());
  if (!start.snapshot.empty()) start.snapshot = selection_->snapshot(start.snapshot);
  pending_ = std::move(start);
}

void FleetStream::take_record(const native::Message& record, std::deque<Queued>* out) {
  const auto* frame = std::get_if<native::FrameMessage>(&record);
  const auto* gap = std::get_if<native::Gap>(&record);
  if (frame == nullptr && gap == nullptr)
    throw Error(ErrorKind::corrupt, "a batch holds what is neither a frame nor a gap");
  position_ = position_.next();
  if (!selection_) return;
  if (out == nullptr) {
    pending_->position = position_;
    if (frame == nullptr) return;
    if (!decoder_) decoder_.emplace(selection_->layout(), pending_->snapshot);
    Rows rows;
    decoder_->decode(selection_->frame(frame->bytes), rows);
    ByteReader in(frame->bytes, "a frame");
    const std::size_t begun = read_header(in).rows;
    pending_->row += begun;
    pending_->source_row += begun;
    return;
  }
  if (pending_) {
    if (decoder_) pending_->snapshot = std::exchange(decoder_, std::nullopt)->snapshot();
    pending_->skipped = std::exchange(skipped_, false);
    out->push_back({*std::exchange(pending_, std::nullopt)});
    started_ = true;
  }
  out->push_back(frame != nullptr ? Queued{native::FrameMessage{handle_}, selection_->frame(frame->bytes)}
                                  : Queued{native::Gap{handle_, gap->rows}});
}

}  // namespace lem::client
