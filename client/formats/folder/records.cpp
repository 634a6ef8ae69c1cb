#include "client/formats/folder/records.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/format/frame.hpp"

namespace lem::formats::folder {
namespace {

constexpr std::size_t buffer_bytes = std::size_t{1} << 16;
constexpr std::size_t preamble_bytes = file_magic.size() + 1;
constexpr std::size_t max_tag_bytes = 5;

}  // namespace

RecordWalker::RecordWalker(const std::filesystem::path& path)
    : file_(path, DiskFile::Mode::read), size_(file_.size()) {}

ByteView RecordWalker::peek(std::size_t count) {
  count = std::min<std::uint64_t>(count, size_ - intact_.length);
  if (intact_.length + count > buffer_offset_ + buffer_.size()) {
    buffer_offset_ = intact_.length;
    buffer_ = file_.read(buffer_offset_, std::max(count, buffer_bytes));
  }
  const ByteView rest = ByteView(buffer_).subspan(intact_.length - buffer_offset_);
  return rest.first(std::min(count, rest.size()));
}

RecordWalker::Record RecordWalker::read_record() {
  const std::size_t preamble = intact_.length == 0 ? preamble_bytes : 0;
  const ByteView first_bytes = peek(preamble + max_tag_bytes);
  ByteReader head(first_bytes, "a record");
  head.take(preamble);
  const std::uint64_t tag = head.varint();
  const auto type = static_cast<RecordType>(tag & ((1U << record_type_bits) - 1));
  const std::uint64_t body_bytes = tag >> record_type_bits;
  if (body_bytes > max_record_bytes(type)) head.fail("is too long");
  const std::size_t head_bytes = first_bytes.size() - head.remaining();

  Record record{.bytes = peek(head_bytes + body_bytes + sizeof(std::uint32_t))};
  ByteReader whole(record.bytes, "a record");
  const ByteView checked = whole.take(head_bytes + body_bytes);
  IntactPart after = intact_;
  after.length += record.bytes.size();
  after.checksum = crc32c(checked, intact_.checksum);
  if (whole.fixed<std::uint32_t>() != after.checksum) whole.fail("fails its checksum");
  // Checked only now, so that one damaged byte does not pass for a later release.
  if ((preamble != 0 && checked[file_magic.size()] != file_version) || type < RecordType::start ||
      type > RecordType::end)
    throw Error(ErrorKind::unsupported, "the file is from a later release; upgrade lemstream");

  ByteReader body(checked.subspan(head_bytes), "a record");
  if (type == RecordType::start) record.layout = body.sized();
  if (type == RecordType::trimmed_frame) {
    for (std::uint64_t left = 2 * body.varint(max_span_end, "a span count of"); left > 0; --left) body.varint();
  }
  if (type == RecordType::frame || type == RecordType::trimmed_frame) {
    record.frame = body.rest();
    ByteReader frame(record.frame, "a frame");
    after.rows_begun += read_header(frame).rows;
    ++after.frames;
  }
  after.has_end = type == RecordType::end;
  intact_ = after;
  return record;
}

std::optional<RecordWalker::Record> RecordWalker::next() {
  if (intact_.has_end) return std::nullopt;
  try {
    return read_record();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::corrupt) throw;
    return std::nullopt;
  }
}

const IntactPart& RecordWalker::walk() {
  while (next()) {
  }
  return intact_;
}

bool RecordWalker::seems_finished() const {
  constexpr std::size_t longest_body = 15;
  for (std::size_t body = 2; body <= longest_body && 1 + body + sizeof(std::uint32_t) <= size_; ++body) {
    const Bytes bytes = file_.read(size_ - sizeof(std::uint32_t) - body - 1, body + 1);
    if (bytes.size() <= body || bytes[0] != (body << record_type_bits | static_cast<std::size_t>(RecordType::end)))
      continue;
    // Two counts, neither of them 0.
    const auto ends_count = [](std::uint8_t byte) { return byte != 0 && byte < 0x80; };
    if (ends_count(bytes.back()) && std::count_if(bytes.begin() + 1, bytes.end(), ends_count) == 2) return true;
  }
  return false;
}

IntactPart seal(const std::filesystem::path& path, const IntactPart& intact) {
  const DiskFile file(path, DiskFile::Mode::change);
  IntactPart sealed = intact;
  if (file.size() != intact.length) file.cut(intact.length);
  if (!intact.has_end) {
    Bytes counts;
    put_varint(counts, intact.frames);
    put_varint(counts, intact.rows_begun);
    Bytes record;
    put_varint(record, counts.size() << record_type_bits | static_cast<std::size_t>(RecordType::end));
    put_bytes(record, counts);
    sealed.checksum = crc32c(record, intact.checksum);
    put_fixed(record, sealed.checksum);
    file.write(intact.length, record);
    sealed.length += record.size();
    sealed.has_end = true;
  }
  file.sync();
  return sealed;
}

}  // namespace lem::formats::folder
