#include "server/journal/segment.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "proto/native/stream_name.hpp"
#include "server/journal/item.hpp"

namespace lem::server {
namespace {

constexpr std::string_view signature = "LEMJ";

std::int64_t count(Timestamp time) {
  return time.time_since_epoch().count();
}

Timestamp time_of(std::int64_t nanoseconds) {
  return Timestamp(std::chrono::nanoseconds(nanoseconds));
}

std::uint64_t get_row(ByteReader& in) {
  return in.varint(native::max_row_number, "a row number of");
}

/// Reads a frame or a gap into `extent`, or returns null for an item that is neither or makes no sense.
std::shared_ptr<Record> get_record(const Item& item, Extent& extent) try {
  if (item.type != ItemType::frame && item.type != ItemType::gap) return nullptr;
  ByteReader in(item.body, "a record");
  auto record = std::make_shared<Record>();
  record->sequence = get_row(in);
  record->rows_before = get_row(in);
  record->frame.rows = in.varint(max_frame_values, "rows");
  record->frame.incomplete_rows = in.varint(record->rows_before + record->frame.rows, "incomplete rows");
  const auto earliest = in.fixed<std::int64_t>();
  record->frame.earliest = time_of(earliest);
  record->frame.latest = time_of(wrapping_add(earliest, static_cast<std::int64_t>(in.varint())));
  const Timestamp arrival{std::chrono::seconds(in.fixed<std::uint32_t>())};
  if (item.type == ItemType::gap) record->lost_rows = in.varint();
  put_bytes(record->frame.bytes, in.rest());
  extent.add(*record, arrival);
  return record;
} catch (const Error&) {
  return nullptr;
}

}  // namespace

void Extent::add(const Record& record, Timestamp arrived) {
  end_sequence = record.sequence + 1;
  end_row = record.rows_before + record.frame.rows;
  readable_row = record.complete_rows();
  earliest = std::min(earliest, record.frame.earliest);
  latest = std::max(latest, record.frame.latest);
  last_time = record.frame.latest;
  arrival = arrived;
}

std::string segment_name(Position start) {
  return fmt::format("{:016x}-{:012x}.seg", static_cast<std::uint64_t>(start.epoch), start.sequence);
}

SegmentHead make_head(const std::string& stream, const Checkpoint& checkpoint) {
  const Epoch& epoch = *checkpoint.epoch;
  return {stream,
          checkpoint.position(),
          epoch.first_row,
          epoch.source,
          epoch.first_source_row,
          checkpoint.rows_before,
          checkpoint.incomplete_rows,
          epoch.layout.schema.has_time};
}

Extent empty_extent(const SegmentHead& head) {
  return {.end_sequence = head.start.sequence,
          .end_row = head.rows_before,
          .readable_row = head.rows_before - head.incomplete_rows};
}

void put_head(Bytes& out, const SegmentHead& head) {
  put_sized(out, as_bytes(head.stream));
  for (const std::uint64_t number :
       {static_cast<std::uint64_t>(head.start.epoch), head.start.sequence, head.epoch_first_row,
        static_cast<std::uint64_t>(head.source), head.first_source_row, head.rows_before, head.incomplete_rows,
        std::uint64_t{head.timed}}) {
    put_varint(out, number);
  }
}

SegmentHead get_head(ByteReader& in) {
  SegmentHead head{.stream = std::string(as_text(in.sized())),
                   .start = {EpochId{get_row(in)}, get_row(in)},
                   .epoch_first_row = get_row(in),
                   .source = SourceId{in.varint()},
                   .first_source_row = get_row(in),
                   .rows_before = get_row(in)};
  head.incomplete_rows = in.varint(head.rows_before, "incomplete rows");
  head.timed = in.varint(1, "a flag") != 0;
  native::check_stream_name(head.stream);
  return head;
}

void put_extent(Bytes& out, const Extent& extent) {
  for (const std::uint64_t number : {extent.end_sequence, extent.end_row, extent.readable_row}) put_fixed(out, number);
  for (const Timestamp time : {extent.earliest, extent.latest, extent.last_time, extent.arrival})
    put_fixed(out, count(time));
}

Extent get_extent(ByteReader& in) {
  const auto number = [&] { return std::min(in.fixed<std::uint64_t>(), native::max_row_number); };
  const auto time = [&] { return time_of(in.fixed<std::int64_t>()); };
  return Extent{0, number(), number(), number(), time(), time(), time(), time()};
}

void put_opening(Bytes& out, const SegmentHead& head, const Checkpoint& checkpoint) {
  put_bytes(out, as_bytes(signature));
  out.push_back(segment_format);
  Bytes fields;
  put_head(fields, head);
  put_item(out, ItemType::head, fields);
  fields.clear();
  put_sized(fields, serialize(checkpoint.epoch->layout));
  put_item(out, ItemType::state, fields, checkpoint.snapshot);
}

void put_record(Bytes& out, const Record& record, Timestamp arrival) {
  const Frame& frame = record.frame;
  Bytes fields;
  fields.reserve(64);
  for (const std::uint64_t number : {record.sequence, record.rows_before, frame.rows, frame.incomplete_rows}) {
    put_varint(fields, number);
  }
  put_fixed(fields, count(frame.earliest));
  put_varint(fields, static_cast<std::uint64_t>(wrapping_sub(count(frame.latest), count(frame.earliest))));
  put_fixed(fields,
            static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::seconds>(arrival).time_since_epoch().count()));
  if (record.is_gap()) put_varint(fields, record.lost_rows);
  put_item(out, record.is_gap() ? ItemType::gap : ItemType::frame, fields, frame.bytes);
}

void put_summary(Bytes& out, const Extent& extent) {
  Bytes fields;
  put_extent(fields, extent);
  put_item(out, ItemType::summary, fields);
}

std::optional<SegmentHead> parse_head(ByteView start) {
  constexpr std::size_t prefix = signature.size() + 1;
  if (start.size() < prefix || !as_text(start).starts_with(signature)) return std::nullopt;
  const auto item = get_item(start.subspan(prefix));
  if (!item || item->type != ItemType::head) return std::nullopt;
  try {
    ByteReader in(item->body, "a head");
    return get_head(in);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::uint8_t format_of(ByteView start) {
  return start[signature.size()];
}

std::optional<Extent> parse_summary(ByteView end) {
  const auto item = end.size() >= summary_bytes ? get_item(end.last(summary_bytes)) : std::nullopt;
  if (!item || item->type != ItemType::summary || item->size != summary_bytes) return std::nullopt;
  ByteReader in(item->body, "a summary");
  return get_extent(in);
}

std::optional<SegmentContent> parse_segment(ByteView file) {
  const auto head = parse_head(file);
  if (!head) return std::nullopt;
  std::size_t at = signature.size() + 1;
  at += get_item(file.subspan(at))->size;
  const auto state = get_item(file.subspan(at));
  if (!state || state->type != ItemType::state) return std::nullopt;
  SegmentContent content{.extent = empty_extent(*head)};
  try {
    ByteReader in(state->body, "a segment's state");
    const auto epoch = std::make_shared<const Epoch>(Epoch{
        head->start.epoch, parse_layout(in.sized()), head->epoch_first_row, head->source, head->first_source_row});
    content.checkpoint = {epoch, head->start.sequence, head->rows_before, head->incomplete_rows};
    put_bytes(content.checkpoint.snapshot, in.rest());
  } catch (const Error&) {
    return std::nullopt;
  }
  at += state->size;
  while (const auto item = get_item(file.subspan(at))) {
    Extent extended = content.extent;
    const auto record = get_record(*item, extended);
    if (!record || record->sequence != content.extent.end_sequence || record->rows_before != content.extent.end_row)
      break;
    record->epoch = content.checkpoint.epoch;
    content.records.push_back(record);
    content.extent = extended;
    at += item->size;
  }
  content.extent.bytes = at;
  return content;
}

bool has_unwritten_sector(ByteView file, std::size_t from) {
  constexpr std::size_t sector = 512;
  for (std::size_t end = from / sector * sector + sector; end <= file.size(); from = end, end += sector) {
    if (std::ranges::all_of(file.subspan(from, end - from), [](std::uint8_t byte) { return byte == 0; })) return true;
  }
  return false;
}

bool extend_past_damage(ByteView file, Extent& extent) {
  // A false start can claim the rest of the file, so the checksummed bytes are limited too.
  std::size_t effort = 64 * file.size();
  bool found = false;
  for (std::size_t at = extent.bytes; at < file.size() && effort > 0; ++at) {
    if (file[at] != static_cast<std::uint8_t>(ItemType::frame)) continue;
    const auto item = get_item(file.subspan(at, std::min(effort, file.size() - at)));
    effort -= std::min<std::size_t>(effort, item ? 0 : 4096);
    Extent extended = extent;
    if (!item || !get_record(*item, extended) || extended.end_sequence <= extent.end_sequence) continue;
    extended.readable_row = extent.readable_row;
    extent = extended;
    at += item->size - 1;
    found = true;
  }
  return found;
}

}  // namespace lem::server
