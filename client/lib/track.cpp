#include "client/lib/track.hpp"

#include <fmt/core.h>

#include <utility>

#include "core/base/text.hpp"
#include "core/format/frame.hpp"

namespace lem::client {

void Track::end_at(const native::Cursor& leap) {
  cursor_.backlog = leap.position;
  cursor_.end_row = leap.row;
}

std::uint64_t Track::start(const native::Start& message, std::shared_ptr<const Layout> layout) {
  decoder_ = StreamDecoder(*layout, message.snapshot);
  layout_ = std::move(layout);
  snapshot_ = message.snapshot;
  if (message.max_latency.count() != 0) max_latency_ = message.max_latency;
  open_.clear();
  // A source that resends has filled any hole if its own numbers go on without one.
  const bool refilled = message.source != native::SourceId::unnumbered && message.source == cursor_.source &&
                        message.source_row <= cursor_.source_row;
  const bool follows = cursor_.position.epoch != native::EpochId{} && !message.skipped && !refilled;
  const std::uint64_t expected = cursor_.row + std::exchange(reported_, 0);
  cursor_.position = message.position;
  cursor_.row = message.row;
  cursor_.source = message.source;
  cursor_.source_row = message.source_row;
  cursor_.layout_checksum = crc32c(message.layout);
  return follows ? message.row - std::min(expected, message.row) : 0;
}

void Track::check_resumption(native::Position position) const {
  if (position != cursor_.position) {
    throw Error(ErrorKind::corrupt, fmt::format("the daemon resumed {} at the wrong frame", quote(stream())));
  }
  if (!decoder_) {
    throw Error(ErrorKind::unsupported,
                fmt::format("the daemon cannot go on with {} from a bookmark; that needs release 1.1 or later",
                            quote(stream())));
  }
}

bool Track::pass_gap() {
  const native::Position position = std::exchange(cursor_.position, cursor_.position.next());
  return (position.epoch != passed_.epoch || position >= passed_) && (!cursor_.backlog || position < *cursor_.backlog);
}

Delivery Track::decode(ByteView frame) {
  Delivery delivery{.stream = stream(),
                    .layout = layout_,
                    .snapshot = std::exchange(snapshot_, std::nullopt),
                    .frame = {frame.begin(), frame.end()},
                    .is_backlog = cursor_.backlog.has_value(),
                    .max_latency = max_latency_};
  decoder_->decode(frame, delivery.rows);
  ByteReader in(frame, "a frame");
  if (const std::size_t begun = read_header(in).rows; begun != 0) {
    open_.push_back({cursor_.position, (open_.empty() ? cursor_.row : open_.back().end_row) + begun});
  }
  cursor_.position = cursor_.position.next();
  cursor_.row += delivery.rows.size();
  cursor_.source_row += delivery.rows.size();
  while (!open_.empty() && open_.front().end_row <= cursor_.row) open_.pop_front();
  return delivery;
}

native::SourceId Track::numbering() const {
  const bool resends = cursor_.source != native::SourceId::unnumbered;
  return resends ? cursor_.source : static_cast<native::SourceId>(cursor_.position.epoch);
}

native::Cursor Track::cursor() const {
  native::Cursor cursor = cursor_;
  cursor.row += reported_;
  cursor.lacks_state = !decoder_;
  return cursor;
}

StreamBookmark::Place Track::place() const {
  StreamBookmark::Place place{cursor(), cursor_.position};
  if (passed_.epoch == cursor_.position.epoch) place.passed = std::max(place.passed, passed_);
  if (!open_.empty()) place.cursor.position = open_.front().position;
  return place;
}

}  // namespace lem::client
