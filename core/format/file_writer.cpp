#include <optional>

#include "core/format/file_format.hpp"
#include "core/format/frame.hpp"
#include "lem/file.hpp"

namespace lem {

struct FileWriter::State {
  /// Writes a record whose body is `head` and then `tail`.
  void put_record(RecordType type, ByteView head, ByteView tail) {
    if (finished) throw Error(ErrorKind::invalid, "the .lem file is already finished");
    if (!schema && type != RecordType::start) throw Error(ErrorKind::invalid, "a .lem file needs a layout first");
    const std::size_t size = head.size() + tail.size();
    if (size > max_record_bytes(type)) {
      throw Error(ErrorKind::too_large, "a record of " + std::to_string(size) + " bytes is too large for a .lem file");
    }
    record.clear();
    if (!schema) {
      put_bytes(record, file_magic);
      record.push_back(file_version);
    }
    put_varint(record, size << record_type_bits | static_cast<std::size_t>(type));
    put_bytes(record, head);
    put_bytes(record, tail);
    checksum = crc32c(record, checksum);
    put_fixed(record, checksum);
    sink(record);
  }

  void put_frame(RecordType type, ByteView spans, ByteView frame) {
    ByteReader in(frame, "a frame");
    const std::size_t begun = read_header(in).rows;
    put_record(type, spans, frame);
    ++frames;
    rows += begun;
  }

  ByteSink sink;
  std::optional<Schema> schema;
  Bytes record;
  std::uint32_t checksum = 0;
  std::uint64_t frames = 0;
  std::uint64_t rows = 0;
  bool finished = false;
};

FileWriter::FileWriter(ByteSink sink) : state_(std::make_shared<State>()) {
  state_->sink = std::move(sink);
}

void FileWriter::start(const Layout& layout, ByteView snapshot) {
  if (state_->schema && !same_channels(*state_->schema, layout.schema)) {
    throw Error(ErrorKind::invalid, "the stream's channels changed, which one .lem file cannot hold; start a new file");
  }
  Bytes head;
  put_sized(head, serialize(layout));
  state_->put_record(RecordType::start, head, snapshot);
  state_->schema = layout.schema;
}

void FileWriter::add(ByteView frame) {
  state_->put_frame(RecordType::frame, {}, frame);
}

void FileWriter::add(ByteView frame, std::span<const RowSpan> keep) {
  if (keep.size() > max_span_end)
    throw Error(ErrorKind::too_large, "there are more spans to keep than a frame has rows");
  Bytes spans;
  put_varint(spans, keep.size());
  std::size_t end = 0;
  for (const RowSpan& span : keep) {
    if (span.first < end || span.first > max_span_end || span.count > max_span_end - span.first) {
      throw Error(ErrorKind::invalid, "the spans of rows to keep must ascend, not overlap and lie within the frame");
    }
    put_varint(spans, span.first - end);
    put_varint(spans, span.count);
    end = span.first + span.count;
  }
  state_->put_frame(RecordType::trimmed_frame, spans, frame);
}

void FileWriter::finish() {
  Bytes counts;
  put_varint(counts, state_->frames);
  put_varint(counts, state_->rows);
  state_->put_record(RecordType::end, counts, {});
  state_->finished = true;
}

Bytes encode(const Layout& layout, const Rows& rows) {
  Bytes file;
  FileWriter writer([&](ByteView bytes) { put_bytes(file, bytes); });
  StreamEncoder encoder(layout);
  const FrameSink sink = [&](Frame&& frame) { writer.add(frame.bytes); };
  writer.start(layout);
  encoder.push(rows, sink);
  encoder.finish(sink);
  writer.finish();
  return file;
}

}  // namespace lem
