#include "server/journal/ledger.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include "server/base/log.hpp"
#include "server/journal/item.hpp"

namespace lem::server {
namespace {

constexpr std::uint8_t ledger_format = 1;
/// Read as the mark of a run, such a name is 0, and so moves no epoch.
constexpr std::string_view name_prefix = "0-";
/// The file with this number is empty, and says that the ledger is behind.
constexpr std::uint64_t behind_number = 0;
constexpr std::size_t largest_item = 1024;
constexpr std::uint64_t largest_file = std::uint64_t{256} << 20U;
constexpr std::uint64_t smallest_replaced = std::uint64_t{64} << 10U;
/// How far the clock's last reading may fall behind while nothing else is written.
constexpr std::chrono::minutes clock_interval{10};

std::string path_of(std::uint64_t number) {
  return fmt::format("{}/{}{:012x}", runs_folder, name_prefix, number);
}

/// Sizes by number.
std::map<std::uint64_t, std::uint64_t> list_files(Storage& storage) {
  std::map<std::uint64_t, std::uint64_t> files;
  for (const StoredFile& file : storage.list(runs_folder)) {
    if (!Ledger::owns(file.name)) continue;
    std::uint64_t number = 0;
    std::from_chars(file.name.data() + name_prefix.size(), file.name.data() + file.name.size(), number, 16);
    if (path_of(number) == runs_folder + "/" + file.name) files[number] = file.size;
  }
  return files;
}

Store get_store(ByteReader& in) {
  return all_stores[in.varint(all_stores.size() - 1, "a store")];
}

void take_item(const Item& item, LedgerContent& content) {
  ByteReader in(item.body, "an entry");
  if (item.type == ItemType::ledger_version) {
    if (const auto format = in.fixed<std::uint8_t>(); format > ledger_format) {
      throw Error(
          ErrorKind::unsupported,
          fmt::format("cannot use data_dir: its ledger has format {}, and this release reads {}; run the later release",
                      format, ledger_format));
    }
  } else if (item.type == ItemType::ledger_clock) {
    content.clock = Timestamp(std::chrono::nanoseconds(in.fixed<std::int64_t>()));
  } else if (item.type == ItemType::ledger_segment) {
    const Store store = get_store(in);
    Segment segment{.head = get_head(in), .extent = get_extent(in)};
    segment.extent.bytes = in.varint(largest_segment, "a size of");
    segment.sealed = in.varint(1, "a flag") != 0;
    segment.path = path_of(store, segment.head.start);
    if (segment.end() <= segment.head.start) in.fail("has no record");
    RecordedStream& stream = content.stores[index_of(store)][segment.head.stream];
    if (segment.head.start >= stream.kept_from) stream.segments[segment.head.start] = segment;
  } else if (item.type == ItemType::ledger_removal) {
    auto& streams = content.stores[index_of(get_store(in))];
    RecordedStream& stream = streams[std::string(as_text(in.sized()))];
    stream.kept_from = {EpochId{in.varint()}, in.varint()};
    stream.segments.erase(stream.segments.begin(), stream.segments.lower_bound(stream.kept_from));
  }
}

LedgerContent parse(ByteView file, const std::string& path) {
  LedgerContent content;
  std::size_t good_until = 0;
  std::size_t damaged = 0;
  for (std::size_t at = 0; at < file.size();) {
    const auto item = get_item(file.subspan(at, std::min(largest_item, file.size() - at)));
    if (!item) {
      ++at;
      continue;
    }
    damaged += at - good_until;
    good_until = at += item->size;
    try {
      take_item(*item, content);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::unsupported) throw;
      damaged += item->size;
    }
  }
  if (damaged != 0)
    log::warning("journal: {} bytes of the ledger {} are damaged; it is made again from the segments", damaged, path);
  return content;
}

}  // namespace

bool Ledger::owns(std::string_view name) {
  return name.starts_with(name_prefix);
}

LedgerContent Ledger::read() {
  const auto files = list_files(storage_);
  if (!files.empty()) number_ = files.rbegin()->first;
  LedgerContent content;
  // Each write ends with the clock. A file without one was torn as it was made, and the one before it still holds.
  for (auto file = files.rbegin(); file != files.rend() && file->first != behind_number && !content.clock; ++file) {
    const std::string path = path_of(file->first);
    try {
      content = parse(storage_.read(path, 0, std::min(file->second, largest_file)), path);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::unsupported) throw;
      log::warning("journal: going on without the ledger: {}", error.what());
    }
  }
  content.behind = files.contains(behind_number);
  return content;
}

void Ledger::put_changes(Bytes& out, const SegmentIndex& index, Entered& entered) {
  const auto store = static_cast<std::uint8_t>(index_of(index.store()));
  if (const Position kept_from = index.kept_from(); std::exchange(entered.kept_from, kept_from) != kept_from) {
    Bytes fields{store};
    put_sized(fields, as_bytes(index.stream()));
    put_varint(fields, static_cast<std::uint64_t>(kept_from.epoch));
    put_varint(fields, kept_from.sequence);
    // Twice, because no segment could make up for this entry, and without it retention would look like a loss.
    put_item(out, ItemType::ledger_removal, fields);
    put_item(out, ItemType::ledger_removal, fields);
  }
  for (const Segment& segment : index.durable_segments(entered.end)) {
    if (std::pair(segment.end(), segment.sealed) <= std::pair(entered.end, entered.sealed)) continue;
    entered.end = segment.end();
    entered.sealed = segment.sealed;
    Bytes fields{store};
    put_head(fields, segment.head);
    put_extent(fields, segment.extent);
    put_varint(fields, segment.extent.bytes);
    put_varint(fields, segment.sealed ? 1 : 0);
    put_item(out, ItemType::ledger_segment, fields);
  }
}

void Ledger::write(std::span<const SegmentIndexPtr> indexes, Timestamp clock) {
  const bool afresh = size_ == 0 || size_ > std::max(smallest_replaced, 2 * first_size_);
  Bytes bytes;
  if (afresh) {
    entered_.clear();
    put_item(bytes, ItemType::ledger_version, {&ledger_format, 1});
  }
  for (const SegmentIndexPtr& index : indexes) put_changes(bytes, *index, entered_[{index->store(), index->stream()}]);
  if (bytes.empty() && std::chrono::abs(clock - clock_) < clock_interval) return;
  Bytes reading;
  put_fixed(reading, clock.time_since_epoch().count());
  put_item(bytes, ItemType::ledger_clock, reading);
  // If this fails, nothing of the file is trusted to take more, and the next write begins another.
  const std::uint64_t size = std::exchange(size_, 0);
  const std::string path = path_of(number_);
  if (afresh) {
    replace_file(bytes);
  } else if (storage_.size_of(path) != size) {
    log::warning("journal: something else has changed or deleted the ledger {}; it is made again", path);
    write(indexes, clock);
    return;
  } else {
    storage_.append(path, bytes);
    storage_.sync({&path, 1});
  }
  size_ = (afresh ? 0 : size) + bytes.size();
  clock_ = clock;
}

void Ledger::replace_file(ByteView bytes) {
  const std::string path = path_of(++number_);
  try {
    storage_.append(path, bytes);
    storage_.sync({&path, 1});
  } catch (const Error&) {
    storage_.remove(path);
    throw;
  }
  first_size_ = bytes.size();
  for (const auto& [number, size] : list_files(storage_)) {
    if (number != number_) storage_.remove(path_of(number));
  }
}

void Ledger::mark_behind() try {
  const std::string path = path_of(behind_number);
  storage_.append(path, {});
  storage_.sync({&path, 1});
} catch (const Error& error) {
  log::warning("journal: the next start may count what retention removes now as lost: {}", error.what());
}

}  // namespace lem::server
