#include "client/lib/receiver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/text/quantities.hpp"
#include "common/text/time_format.hpp"
#include "core/base/text.hpp"

namespace lem::client {
namespace {

std::size_t memory_of(const Track& track) {
  return track.layout() ? decoder_bytes(*track.layout()) : 0;
}

[[noreturn]] void reject(std::string_view what) {
  throw Error(ErrorKind::corrupt, fmt::format("the daemon sent {}", what));
}

}  // namespace

std::optional<Delivery> Receiver::handle(const native::Message& message) {
  if (const auto* frame = std::get_if<native::FrameMessage>(&message))
    return decode(bound(frame->handle), frame->bytes);
  if (const auto* begin = std::get_if<native::Start>(&message)) return start(*begin);
  if (const auto* lost = std::get_if<native::Gap>(&message); lost != nullptr && lost->rows != 0) return gap(*lost);
  if (const auto* ahead = std::get_if<native::Leap>(&message)) {
    leap(ahead->to);
  } else if (const auto* filled = std::get_if<native::Filled>(&message)) {
    drop(*filled);
  } else if (const auto* welcome = std::get_if<native::Welcome>(&message)) {
    since_ = welcome->next_epoch;
    handles_.clear();
  } else {
    reject("a message that makes no sense to a subscriber");
  }
  return std::nullopt;
}

Receiver::Binding Receiver::find(const std::string& stream, TrackName name) {
  Stream& owner = streams_[stream];
  auto found = owner.tracks.find(name);
  if (found == owner.tracks.end()) {
    if (name) reject("data for a backlog that it has not announced");
    found = owner.tracks.emplace(name, Track({.cursor = {stream}})).first;
  }
  return {&owner, &found->second};
}

Receiver::Binding Receiver::bound(native::Handle handle) {
  const auto found = handles_.find(handle);
  if (found == handles_.end()) reject("data for a stream that it has not named");
  return found->second;
}

void Receiver::unbind(const Track& track) {
  const auto found = handles_.find(track.handle);
  if (found != handles_.end() && found->second.track == &track) handles_.erase(found);
}

std::optional<Delivery> Receiver::start(const native::Start& message) {
  const Binding binding = find(message.stream, message.backlog);
  Track& track = *binding.track;
  unbind(track);
  std::uint64_t lost = 0;
  if (message.resumed) {
    track.check_resumption(message.position);
  } else {
    const auto layout = std::make_shared<const Layout>(message.parsed_layout());
    const std::size_t needed = bytes_ + decoder_bytes(*layout) - memory_of(track);
    if (needed > max_bytes_) {
      throw Error(ErrorKind::too_large,
                  fmt::format("with the stream {}, the decoders could need more than the limit of {}; ask for fewer "
                              "channels",
                              quote(message.stream), format_size(max_bytes_)));
    }
    lost = track.start(message, layout);
    bytes_ = needed;
  }
  track.handle = message.handle;
  handles_.insert_or_assign(message.handle, binding);
  if (lost == 0) return std::nullopt;
  return Delivery{.stream = message.stream, .layout = track.layout(), .lost_rows = lost};
}

std::optional<Delivery> Receiver::gap(const native::Gap& message) {
  const bool is_record = message.stream.empty();
  if (!is_record && !streams_.contains(message.stream))
    return Delivery{.stream = message.stream, .lost_rows = message.rows};
  Track& track = *(is_record ? bound(message.handle) : find(message.stream, message.backlog)).track;
  if (is_record && !track.pass_gap()) return std::nullopt;
  if (!is_record) track.note_missing(message.rows);
  return Delivery{
      .stream = track.stream(), .layout = track.layout(), .lost_rows = message.rows, .lost_at_source = is_record};
}

void Receiver::leap(const native::Cursor& to) {
  auto& tracks = find(to.stream, std::nullopt).stream->tracks;
  if (tracks.size() > native::max_backlogs || tracks.contains(to.position)) reject("too many backlogs of one stream");
  auto left = tracks.extract(std::nullopt);
  left.key() = to.position;
  left.mapped().end_at(to);
  tracks.insert(std::move(left));
  tracks.emplace(std::nullopt, Track({.cursor = {to.stream, to.position, to.row, to.source, to.source_row}}));
}

void Receiver::drop(const native::Filled& filled) {
  const auto [stream, track] = find(filled.stream, filled.backlog);
  unbind(*track);
  bytes_ -= memory_of(*track);
  stream->tracks.erase(filled.backlog);
}

Delivery Receiver::decode(Binding binding, ByteView frame) {
  const native::SourceId numbering = binding.track->numbering();
  const std::uint64_t first = binding.track->next_number();
  Delivery delivery = binding.track->decode(frame);
  const std::size_t count = delivery.rows.size();
  delivery.kept = wanted(binding.stream->delivered.missing(numbering, {first, first + count}), first, delivery.rows);
  binding.stream->delivered.add(numbering, {first, first + count});
  delivery.whole = count == 0 || delivery.kept == std::vector<RowSpan>{{0, count}};
  if (!delivery.whole) {
    Rows some;
    some.reset(delivery.rows.columns.size());
    for (const RowSpan span : delivery.kept) some.append(delivery.rows, span.first, span.count);
    delivery.rows = std::move(some);
  }
  check_order(binding, delivery.rows);
  return delivery;
}

std::vector<RowSpan> Receiver::wanted(const std::vector<native::RowRange>& fresh, std::uint64_t first_number,
                                      const Rows& rows) const {
  std::vector<RowSpan> spans;
  const bool filtered = !rows.times.empty() && (window_.from || window_.until);
  for (const native::RowRange part : fresh) {
    const std::size_t first = part.first - first_number;
    if (!filtered) spans.push_back({first, part.size()});
    for (std::size_t row = first; filtered && row < first + part.size(); ++row) {
      if (!window_.contains(rows.times[row])) continue;
      if (spans.empty() || spans.back().first + spans.back().count != row) spans.push_back({row, 0});
      ++spans.back().count;
    }
  }
  return spans;
}

void Receiver::check_order(Binding binding, const Rows& rows) {
  if (!notify_ || binding.stream->out_of_order) return;
  for (const Timestamp time : rows.times) {
    const Timestamp before = std::exchange(binding.track->last_time, time);
    if (time >= before) continue;
    binding.stream->out_of_order = true;
    notify_(
        fmt::format("the rows of {} are not in time order: {} comes after {}; they are given as the gateway got them",
                    quote(binding.track->stream()), format_time(time), format_time(before)));
    return;
  }
}

std::vector<native::Cursor> Receiver::cursors() const {
  std::vector<native::Cursor> all;
  all.reserve(streams_.size());
  for (const auto& [name, stream] : streams_) {
    for (const auto& [end, track] : stream.tracks) all.push_back(track.cursor());
  }
  return all;
}

Bytes Receiver::bookmark(const std::string& stream) const {
  StreamBookmark bookmark{since_.value_or(native::EpochId{}), stream};
  if (const auto found = streams_.find(stream); found != streams_.end()) {
    for (const auto& [end, track] : found->second.tracks) bookmark.places.push_back(track.place());
    // Without a backlog, only the latest rows can come again.
    constexpr std::size_t latest = 4;
    const std::span runs(found->second.delivered.runs());
    const auto needed = bookmark.places.size() > 1 ? runs : runs.last(std::min(runs.size(), latest));
    bookmark.delivered.assign(needed.begin(), needed.end());
  }
  return serialize(bookmark);
}

void Receiver::restore(ByteView bookmark) {
  const StreamBookmark stored = parse_bookmark(bookmark);
  if (stored.since != native::EpochId{}) since_ = std::min(stored.since, since_.value_or(stored.since));
  if (stored.places.empty()) return;
  const auto [stream, is_new] = streams_.try_emplace(stored.stream);
  if (!is_new) throw Error(ErrorKind::invalid, fmt::format("two bookmarks are of the stream {}", quote(stored.stream)));
  for (const StreamBookmark::Place& place : stored.places) stream->second.tracks.emplace(place.cursor.backlog, place);
  for (const auto& [numbering, rows] : stored.delivered) stream->second.delivered.add(numbering, rows);
}

}  // namespace lem::client
