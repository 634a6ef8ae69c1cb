#include "client/lib/bookmark.hpp"

#include "core/base/bytes.hpp"

namespace lem::client {
namespace {

constexpr std::uint8_t format_version = 1;

template <class... Numbers>
void put_numbers(Bytes& out, Numbers... numbers) {
  (put_varint(out, static_cast<std::uint64_t>(numbers)), ...);
}

std::uint64_t get_row(ByteReader& in) {
  return in.varint(native::max_row_number, "a row number of");
}

native::Position get_position(ByteReader& in) {
  return {native::EpochId{get_row(in)}, get_row(in)};
}

}  // namespace

Bytes serialize(const StreamBookmark& bookmark) {
  Bytes out{format_version};
  put_sized(out, as_bytes(bookmark.stream));
  put_numbers(out, bookmark.since, bookmark.places.size());
  for (const auto& [cursor, passed] : bookmark.places) {
    put_numbers(out, cursor.position.epoch, cursor.position.sequence, passed.sequence - cursor.position.sequence,
                cursor.row, cursor.source, cursor.source_row, cursor.backlog.has_value());
    if (cursor.backlog) put_numbers(out, cursor.backlog->epoch, cursor.backlog->sequence, cursor.end_row);
  }
  put_varint(out, bookmark.delivered.size());
  for (const auto& [source, rows] : bookmark.delivered) put_numbers(out, source, rows.first, rows.size());
  put_fixed(out, crc32c(out));
  return out;
}

StreamBookmark parse_bookmark(ByteView bytes) {
  ByteReader whole(bytes, "a bookmark");
  const ByteView body = whole.take(bytes.size() - std::min(bytes.size(), sizeof(std::uint32_t)));
  if (whole.fixed<std::uint32_t>() != crc32c(body)) whole.fail("is damaged");
  ByteReader in(body, "a bookmark");
  if (in.fixed<std::uint8_t>() != format_version)
    throw Error(ErrorKind::unsupported, "a bookmark is from a later release");
  StreamBookmark bookmark;
  bookmark.stream = as_text(in.sized());
  bookmark.since = native::EpochId{get_row(in)};
  bookmark.places.resize(in.varint(native::max_backlogs + 1, "a count of places of"));
  for (auto& [cursor, passed] : bookmark.places) {
    cursor = {.stream = bookmark.stream, .position = get_position(in), .lacks_state = true};
    passed = {cursor.position.epoch, cursor.position.sequence + get_row(in)};
    cursor.row = get_row(in);
    cursor.source = native::SourceId{in.varint()};
    cursor.source_row = get_row(in);
    if (in.varint(1, "a flag") == 0) continue;
    cursor.backlog = get_position(in);
    cursor.end_row = get_row(in);
  }
  bookmark.delivered.resize(in.varint(native::SourceRows::max_runs, "a count of runs of"));
  for (auto& [source, rows] : bookmark.delivered) {
    source = native::SourceId{in.varint()};
    rows.first = get_row(in);
    rows.end = rows.first + get_row(in);
  }
  in.expect_end();
  return bookmark;
}

}  // namespace lem::client
