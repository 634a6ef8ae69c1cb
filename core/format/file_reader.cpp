#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "core/format/file_format.hpp"
#include "core/format/frame.hpp"
#include "lem/file.hpp"

namespace lem {
namespace {

constexpr std::size_t preamble_bytes = file_magic.size() + 1;
constexpr std::size_t max_tag_bytes = 5;
constexpr std::size_t checksum_bytes = 4;

RecordType type_of(std::uint64_t tag) {
  return static_cast<RecordType>(tag & ((1U << record_type_bits) - 1));
}

/// The size of the record that starts `bytes` if they tell it, and otherwise one more than they have.
std::size_t record_size(ByteView bytes) {
  const ByteView head = bytes.first(std::min(bytes.size(), max_tag_bytes));
  ByteReader in(head, "a record");
  if (std::ranges::all_of(head, [](std::uint8_t byte) { return byte >= 0x80; })) {
    if (head.size() == max_tag_bytes) in.fail("has an impossible length, so the file is damaged");
    return head.size() + 1;
  }
  const std::uint64_t tag = in.varint();
  const std::uint64_t body = tag >> record_type_bits;
  if (body > max_record_bytes(type_of(tag))) in.fail(fmt::format("claims {} bytes, so the file is damaged", body));
  return head.size() - in.remaining() + body + checksum_bytes;
}

void add(std::vector<ChannelStats>& total, const std::vector<ChannelStats>& more) {
  total.resize(more.size());
  for (std::size_t i = 0; i < more.size(); ++i) {
    total[i].values += more[i].values;
    total[i].hits += more[i].hits;
    total[i].misses += more[i].misses;
    total[i].payload_bytes += more[i].payload_bytes;
    total[i].partial_bytes += more[i].partial_bytes;
  }
}

}  // namespace

struct FileReader::State {
  /// The size of the preamble or record that starts `bytes`, as far as they tell.
  [[nodiscard]] std::size_t unit_size(ByteView bytes) const {
    if (ended) throw Error(ErrorKind::corrupt, "there are bytes after the end of the .lem file");
    if (offset != 0) return record_size(bytes);
    const std::size_t known = std::min(bytes.size(), file_magic.size());
    if (!std::equal(bytes.data(), bytes.data() + known, file_magic.begin())) {
      throw Error(ErrorKind::foreign, "this is not a .lem file: it lacks the signature");
    }
    return preamble_bytes;
  }

  /// Reads at most one unit from the front of `bytes`, and returns any rows that it gives.
  const Rows* step(ByteView& bytes) {
    const std::size_t size = unit_size(partial.empty() ? bytes : partial);
    const ByteView piece = bytes.first(std::min(bytes.size(), size - partial.size()));
    bytes = bytes.subspan(piece.size());
    if (piece.size() == size) return read_unit(piece);
    put_bytes(partial, piece);
    if (partial.size() < unit_size(partial)) return nullptr;
    const Rows* result = read_unit(partial);
    partial.clear();
    return result;
  }

  const Rows* read_unit(ByteView unit) {
    const Rows* result = nullptr;
    if (offset == 0) {
      read_preamble(unit);
    } else {
      result = read_record(unit);
    }
    offset += unit.size();
    return result;
  }

  void read_preamble(ByteView preamble) {
    if (preamble.back() != file_version) {
      throw Error(ErrorKind::unsupported, fmt::format("the file has format version {}, and this release reads only "
                                                      "version {}; upgrade lemstream",
                                                      preamble.back(), file_version));
    }
    checksum = crc32c(preamble);
  }

  const Rows* read_record(ByteView record) {
    ByteReader whole(record, "a record");
    const ByteView checked = whole.take(record.size() - checksum_bytes);
    checksum = crc32c(checked, checksum);
    if (whole.fixed<std::uint32_t>() != checksum) whole.fail("fails its checksum, so the file is damaged");

    ByteReader in(checked, "a record");
    const RecordType type = type_of(in.varint());
    if (type < RecordType::start || type > RecordType::end) {
      throw Error(ErrorKind::unsupported, fmt::format("a record has type {}, which this release does not know; upgrade "
                                                      "lemstream",
                                                      static_cast<int>(type)));
    }
    if (type != RecordType::start && !decoder) in.fail("comes before any layout");
    if (type == RecordType::frame) return &read_frame(in.rest());
    if (type == RecordType::trimmed_frame) return &read_trimmed(in);
    if (type == RecordType::start) {
      read_start(in);
    } else {
      read_end(in);
    }
    return nullptr;
  }

  void read_start(ByteReader& in) {
    Layout layout = parse_layout(in.sized());
    if (decoder && !same_channels(decoder->layout().schema, layout.schema)) in.fail("changes the file's channels");
    StreamDecoder next(std::move(layout), in.rest());
    if (decoder) add(earlier_stats, decoder->stats());
    decoder = std::move(next);
  }

  const Rows& read_frame(ByteView frame) {
    ByteReader in(frame, "a frame");
    rows_begun += read_header(in).rows;
    ++frames;
    decoder->decode(frame, rows);
    return rows;
  }

  const Rows& read_trimmed(ByteReader& in) {
    spans.clear();
    std::size_t end = 0;
    for (std::size_t left = in.varint(max_span_end, "a span count of"); left > 0; --left) {
      const std::size_t first = end + in.varint(max_span_end - end, "a gap between spans of");
      spans.push_back({first, in.varint(max_span_end - first, "a span of")});
      end = first + spans.back().count;
    }
    if (end > read_frame(in.rest()).size()) in.fail("keeps rows that its frame does not have");
    kept.reset(rows.columns.size());
    for (const RowSpan& span : spans) kept.append(rows, span.first, span.count);
    return kept;
  }

  void read_end(ByteReader& in) {
    if (in.varint() != frames || in.varint() != rows_begun) in.fail("ends the file with the wrong counts");
    in.expect_end();
    ended = true;
  }

  std::uint64_t offset = 0;  ///< of the unit being read
  Bytes partial;             ///< what has come of that unit, if it is split over pieces
  std::uint32_t checksum = 0;
  std::optional<StreamDecoder> decoder;
  std::vector<ChannelStats> earlier_stats;
  Rows rows;
  Rows kept;
  std::vector<RowSpan> spans;
  std::uint64_t frames = 0;
  std::uint64_t rows_begun = 0;
  bool ended = false;
  std::optional<Error> failure;
};

FileReader::FileReader() : state_(std::make_unique<State>()) {}
FileReader::FileReader(FileReader&&) noexcept = default;
FileReader& FileReader::operator=(FileReader&&) noexcept = default;
FileReader::~FileReader() = default;

void FileReader::feed(ByteView bytes, const RowSink& sink) {
  State& state = *state_;
  while (!bytes.empty() && !state.failure) {
    const Rows* rows = nullptr;
    try {
      rows = state.step(bytes);
    } catch (const Error& error) {
      state.failure.emplace(error.kind(), fmt::format("{} (at byte {})", error.what(), state.offset));
    }
    if (rows != nullptr && !rows->empty()) sink(*rows);
  }
  if (state.failure) throw Error(*state.failure);
}

void FileReader::finish() const {
  const State& state = *state_;
  if (state.failure) throw Error(*state.failure);
  if (state.ended) return;
  const std::uint64_t size = state.offset + state.partial.size();
  if (size == 0) throw Error(ErrorKind::foreign, "this is not a .lem file: it is empty");
  throw Error(ErrorKind::corrupt,
              fmt::format("the file is truncated or damaged: it stops at byte {} without its end mark, and is intact "
                          "up to byte {}",
                          size, state.offset));
}

const Layout* FileReader::layout() const {
  return state_->decoder ? &state_->decoder->layout() : nullptr;
}

std::vector<ChannelStats> FileReader::stats() const {
  std::vector<ChannelStats> total = state_->earlier_stats;
  if (state_->decoder) add(total, state_->decoder->stats());
  return total;
}

Decoded decode(ByteView file) {
  Decoded result;
  FileReader reader;
  reader.feed(file, [&](const Rows& rows) { result.rows.append(rows); });
  reader.finish();
  result.layout = *reader.layout();
  result.rows.columns.resize(result.layout.codecs.size());
  return result;
}

}  // namespace lem
