#include "server/journal/recovery.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "server/base/log.hpp"
#include "server/journal/later_release.hpp"
#include "server/journal/witnesses.hpp"

namespace lem::server {
namespace {

using RecordedStore = std::map<std::string, RecordedStream>;

/// In the order of their names, which is that of their positions.
std::vector<SegmentFile> read_heads(Storage& storage, Store store, const RecordedStore& ledger) {
  std::map<std::string_view, const Segment*> recorded;
  for (const auto& [name, stream] : ledger) {
    for (const auto& [start, segment] : stream.segments) recorded[segment.path] = &segment;
  }
  std::vector<SegmentFile> files;
  for (const StoredFile& stored : storage.list(folder_of(store))) {
    if (!stored.name.ends_with(".seg")) continue;
    SegmentFile& file = files.emplace_back(SegmentFile{folder_of(store) + "/" + stored.name, stored.size});
    if (const auto found = recorded.find(file.path); found != recorded.end()) file.recorded = found->second->head;
    try {
      const Bytes start = storage.read(file.path, 0, head_bytes);
      file.head = parse_head(start);
      if (file.head) file.format = format_of(start);
    } catch (const Error&) {
      continue;  // `inspect` meets the same error
    }
  }
  std::ranges::sort(files, {}, &SegmentFile::path);
  return files;
}

/// `head` is the file's own, or else the one that it must have had. Nothing if a crash left the file without a head or
/// a record. Throws `corrupt` if it held rows that cannot be placed.
std::optional<FoundSegment> inspect(Storage& storage, const SegmentFile& file, const std::optional<SegmentHead>& head) {
  if (file.size > largest_segment) throw Error(ErrorKind::corrupt, "it is too large to be a segment");
  FoundSegment found{.segment = {file.path, head.value_or(SegmentHead{})}, .file_size = file.size};
  Segment& segment = found.segment;
  if (const auto summary =
          parse_summary(storage.read(file.path, file.size - std::min(file.size, summary_bytes), summary_bytes))) {
    segment.extent = *summary;
    segment.sealed = found.end_is_known = true;
    if (found.empty()) throw Error(ErrorKind::corrupt, "its summary does not fit its head");
  } else {
    // If a sync failed in the last run, the cache may still show bytes that the disk never got.
    storage.uncache(file.path);
    const Bytes bytes = storage.read(file.path, 0, file.size);
    const auto content = parse_segment(bytes);
    found.intact = segment.extent = content ? content->extent : empty_extent(segment.head);
    // Records after the damage show that it is no torn end, unless a power cut has left a hole before them.
    segment.sealed = !has_unwritten_sector(bytes, segment.extent.bytes) && extend_past_damage(bytes, segment.extent);
  }
  if (segment.sealed) segment.extent.bytes = file.size;
  if (head) return found;
  if (segment.sealed) throw Error(ErrorKind::corrupt, "its head is damaged");
  return std::nullopt;
}

/// Adds the paths of files that hold nothing to `torn`.
FoundStore inspect_all(Storage& storage, Store store, const std::vector<SegmentFile>& files,
                       std::set<std::string>& torn) {
  FoundStore result;
  const Segment* previous = nullptr;
  for (const SegmentFile& file : files) {
    std::optional<SegmentHead> head = file.head ? file.head : file.recorded;
    if (!head && previous != nullptr && path_of(store, previous->end()) == file.path) head = head_after(*previous);
    if (file.format != segment_format)
      log::warning("journal: the version byte of {} is damaged, which loses no row", file.path);
    try {
      const auto found = inspect(storage, file, head);
      if (!found || found->empty()) torn.insert(file.path);
      if (!found) continue;
      const auto [place, is_new] = result.streams[head->stream].segments.emplace(head->start, *found);
      if (!is_new) throw Error(ErrorKind::corrupt, "it has the head of " + quote(place->second.segment.path));
      previous = &place->second.segment;
    } catch (const Error& error) {
      result.unreadable[file.path] = {file.size, error.what(), error.kind() == ErrorKind::io};
    }
  }
  return result;
}

/// Drops segments without a record, and files that a segment accounts for from those that are unreadable or `torn`.
void settle(FoundStore& store, std::set<std::string>& torn) {
  for (auto& [name, stream] : store.streams) {
    std::erase_if(stream.segments, [](const auto& entry) { return entry.second.empty(); });
    for (auto& [start, found] : stream.segments) {
      Segment& segment = found.segment;
      torn.erase(segment.path);
      if (const auto file = store.unreadable.extract(segment.path)) {
        found.file_size = file.mapped().size;
        if (file.mapped().may_be_whole) found.intact.reset();
      }
      if (!segment.sealed && segment.extent.bytes < found.file_size) {
        log::info("journal: dropping a torn write of {} bytes at the end of {}",
                  *found.file_size - segment.extent.bytes, segment.path);
      }
    }
  }
  std::erase_if(store.streams, [](const auto& entry) { return entry.second.segments.empty(); });
}

}  // namespace

FoundStores find_segments(Storage& storage, const LedgerContent& ledger) {
  SegmentFiles files;
  for (const Store store : all_stores)
    files[index_of(store)] = read_heads(storage, store, ledger.stores[index_of(store)]);
  refuse_later_release(files);
  FoundStores found;
  std::set<std::string> torn;
  for (const Store store : all_stores) {
    FoundStore& one = found[index_of(store)] = inspect_all(storage, store, files[index_of(store)], torn);
    ask_ledger(one, ledger.stores[index_of(store)], ledger.behind);
    ask_neighbours(one, store);
    settle(one, torn);
  }
  for (const Store store : all_stores)
    ask_other_store(found[index_of(store)], store, found[1 - index_of(store)], ledger.clock.has_value());
  for (const std::string& path : torn) {
    try {
      storage.remove(path);
    } catch (const Error& error) {
      log::warning("journal: {}", error.what());
    }
  }
  return found;
}

std::optional<Timestamp> newest_arrival(const FoundStores& stores) {
  std::optional<Timestamp> newest;
  for (const FoundStore& store : stores) {
    for (const auto& [name, stream] : store.streams) {
      for (const auto& [start, found] : stream.segments)
        newest = std::max(newest.value_or(Timestamp::min()), found.segment.extent.arrival);
    }
  }
  return newest;
}

}  // namespace lem::server
