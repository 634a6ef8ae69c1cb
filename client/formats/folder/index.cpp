#include "client/formats/folder/index.hpp"

#include <array>
#include <limits>

#include "core/base/bytes.hpp"

namespace lem::formats::folder {
namespace {

/// The signature, and the version.
constexpr std::array<std::uint8_t, 5> preamble{'L', 'E', 'M', 'I', 1};

IndexEntry read_entry(ByteReader& index) {
  const ByteView body = index.sized();
  if (index.fixed<std::uint32_t>() != crc32c(body)) index.fail("fails its checksum");
  ByteReader in(body, "an entry");
  const auto time = [&in] { return Timestamp(std::chrono::nanoseconds(in.fixed<std::int64_t>())); };
  IndexEntry entry{.length = in.varint(),
                   .checksum = in.fixed<std::uint32_t>(),
                   .is_final = in.fixed<std::uint8_t>() != 0,
                   .extent = {in.varint(), time(), time()},
                   .request = in.fixed<std::uint32_t>()};
  put_bytes(entry.bookmark, in.sized());
  for (std::uint64_t left = in.varint(); left > 0; --left) entry.gaps.push_back({in.varint(), time(), time()});
  entry.stream = as_text(in.sized());
  return entry;
}

struct Parsed {
  std::vector<IndexEntry> entries;
  std::size_t length = 0;  ///< of the index up to the last of them
};

Parsed parse(const std::filesystem::path& path, std::size_t most) {
  Parsed parsed;
  if (most == 0) return parsed;
  try {
    const DiskFile file(path, DiskFile::Mode::read);
    const Bytes bytes = file.read(0, std::min<std::uint64_t>(file.size(), max_index_bytes));
    ByteReader in(bytes, "an index");
    if (!std::ranges::equal(in.take(preamble.size()), preamble)) return parsed;
    while (in.remaining() != 0 && parsed.entries.size() < most) {
      parsed.entries.push_back(read_entry(in));
      parsed.length = bytes.size() - in.remaining();
    }
    return parsed;
  } catch (const Error&) {
    return parsed;  // whoever misses an entry has the .lem file itself to go by
  }
}

}  // namespace

bool IndexEntry::fits(const DiskFile& file) const {
  Bytes expected;
  put_fixed(expected, checksum);
  return length >= expected.size() && length <= file.size() &&
         file.read(length - expected.size(), expected.size()) == expected;
}

std::vector<IndexEntry> read_index(const std::filesystem::path& path) {
  return parse(path, std::numeric_limits<std::size_t>::max()).entries;
}

IndexWriter::IndexWriter(std::filesystem::path path, std::size_t kept)
    : path_(std::move(path)), size_(parse(path_, kept).length) {
  const DiskFile file(path_, DiskFile::Mode::change_or_create);
  // Cutting a file to nothing makes some file systems write it out at once when it is closed.
  if (file.size() != size_) file.cut(size_);
}

void IndexWriter::add(const IndexEntry& entry) {
  Bytes body;
  const auto put_time = [&body](Timestamp time) { put_fixed(body, time.time_since_epoch().count()); };
  put_varint(body, entry.length);
  put_fixed(body, entry.checksum);
  body.push_back(entry.is_final ? 1 : 0);
  put_varint(body, entry.extent.rows);
  put_time(entry.extent.earliest);
  put_time(entry.extent.latest);
  put_fixed(body, entry.request);
  put_sized(body, entry.bookmark);
  put_varint(body, entry.gaps.size());
  for (const Gap& gap : entry.gaps) {
    put_varint(body, gap.rows);
    put_time(gap.after);
    put_time(gap.before);
  }
  put_sized(body, as_bytes(entry.stream));

  const DiskFile file(path_, DiskFile::Mode::change_or_create);
  if (file.size() < size_) {  // it was removed meanwhile; each entry stands alone, so a new index serves as well
    size_ = 0;
    file.cut(0);
  }
  Bytes bytes;
  if (size_ == 0) bytes.assign(preamble.begin(), preamble.end());
  put_sized(bytes, body);
  put_fixed(bytes, crc32c(body));
  file.write(size_, bytes);
  size_ += bytes.size();
}

}  // namespace lem::formats::folder
