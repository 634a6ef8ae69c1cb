#include "client/lib/receiver.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/text/quantities.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::client {

std::optional<Delivery> Receiver::handle(const native::Message& message) {
  if (const auto* frame = std::get_if<native::FrameMessage>(&message))
    return decode(bound(frame->handle), frame->bytes);
  if (const auto* begin = std::get_if<native::Start>(&message)) return start(*begin);
  if (const auto* gap = std::get_if<native::Gap>(&message); gap != nullptr && gap->rows != 0) {
    if (!gap->stream.empty()) return missing(*gap);
    Stream& stream = bound(gap->handle);
    stream.position = stream.position.next();
    return Delivery{.stream = stream.name, .layout = stream.layout, .lost_rows = gap->rows};
  }
  if (!std::holds_alternative<native::Welcome>(message)) {
    throw Error(ErrorKind::corrupt, "the daemon sent a message that makes no sense to a subscriber");
  }
  handles_.clear();
  return std::nullopt;
}

Delivery Receiver::missing(const native::Gap& gap) {
  const auto known = streams_.find(gap.stream);
  if (known == streams_.end()) return {.stream = gap.stream, .lost_rows = gap.rows};
  known->second.reported += gap.rows;
  return {.stream = gap.stream, .layout = known->second.layout, .lost_rows = gap.rows};
}

std::vector<native::Cursor> Receiver::cursors() const {
  std::vector<native::Cursor> all;
  all.reserve(streams_.size());
  for (const auto& [name, stream] : streams_) {
    all.push_back({name, stream.position, stream.row + stream.reported, stream.source, stream.source_row,
                   stream.layout_checksum});
  }
  return all;
}

Receiver::Stream& Receiver::bound(native::Handle handle) {
  const auto found = handles_.find(handle);
  if (found == handles_.end())
    throw Error(ErrorKind::corrupt, "the daemon sent data for a stream that it has not named");
  return *found->second;
}

std::optional<Delivery> Receiver::start(const native::Start& message) {
  const auto known = streams_.find(message.stream);
  const bool is_known = known != streams_.end();
  if (is_known) {
    const auto earlier = handles_.find(known->second.handle);
    if (earlier != handles_.end() && earlier->second == &known->second) handles_.erase(earlier);
    known->second.handle = message.handle;
  }
  if (message.resumed) {
    if (!is_known || known->second.position != message.position) {
      throw Error(ErrorKind::corrupt, fmt::format("the daemon resumed {} at the wrong frame", quote(message.stream)));
    }
    handles_[message.handle] = &known->second;
    return std::nullopt;
  }
  const auto layout = std::make_shared<const Layout>(parse_layout(message.layout));
  const std::size_t needed = bytes_ + decoder_bytes(*layout) - (is_known ? decoder_bytes(*known->second.layout) : 0);
  if (needed > max_bytes_) {
    throw Error(ErrorKind::too_large,
                fmt::format("with the stream {}, the decoders could need more than the limit of {}; ask for fewer "
                            "channels",
                            quote(message.stream), format_size(max_bytes_)));
  }
  StreamDecoder decoder(*layout, message.snapshot);
  bytes_ = needed;
  Stream& stream = streams_[message.stream];
  // A source that resends has filled any hole if its own numbers go on without one.
  const bool refilled = message.source != native::SourceId::unnumbered && message.source == stream.source &&
                        message.source_row <= stream.source_row;
  const std::uint64_t expected = is_known && !message.skipped && !refilled ? stream.row + stream.reported : message.row;
  const std::uint64_t lost = message.row - std::min(expected, message.row);
  stream = {.name = message.stream,
            .handle = message.handle,
            .layout = layout,
            .layout_checksum = crc32c(message.layout),
            .decoder = std::move(decoder),
            .snapshot = message.snapshot,
            .position = message.position,
            .row = message.row,
            .source = message.source,
            .source_row = message.source_row,
            .delivered = std::move(stream.delivered)};
  handles_[message.handle] = &stream;
  if (lost == 0) return std::nullopt;
  return Delivery{.stream = stream.name, .layout = layout, .lost_rows = lost};
}

Delivery Receiver::decode(Stream& stream, ByteView frame) {
  Delivery delivery{.stream = stream.name,
                    .layout = stream.layout,
                    .snapshot = std::exchange(stream.snapshot, std::nullopt),
                    .frame = {frame.begin(), frame.end()}};
  stream.decoder->decode(frame, delivery.rows);
  const std::size_t count = delivery.rows.size();
  delivery.kept = wanted(stream, delivery.rows);
  stream.delivered.add(stream.source, {stream.source_row, stream.source_row + count});
  stream.position = stream.position.next();
  stream.row += count;
  stream.source_row += count;
  delivery.whole = count == 0 || delivery.kept == std::vector<RowSpan>{{0, count}};
  if (!delivery.whole) {
    Rows some;
    some.reset(delivery.rows.columns.size());
    for (const RowSpan span : delivery.kept) some.append(delivery.rows, span.first, span.count);
    delivery.rows = std::move(some);
  }
  return delivery;
}

std::vector<RowSpan> Receiver::wanted(const Stream& stream, const Rows& rows) const {
  std::vector<RowSpan> spans;
  const bool filtered = !rows.times.empty() && (window_.from || window_.until);
  for (const auto part :
       stream.delivered.missing(stream.source, {stream.source_row, stream.source_row + rows.size()})) {
    const std::size_t first = part.first - stream.source_row;
    if (!filtered) spans.push_back({first, part.size()});
    for (std::size_t row = first; filtered && row < first + part.size(); ++row) {
      if (!window_.contains(rows.times[row])) continue;
      if (spans.empty() || spans.back().first + spans.back().count != row) spans.push_back({row, 0});
      ++spans.back().count;
    }
  }
  return spans;
}

}  // namespace lem::client
