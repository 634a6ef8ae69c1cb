#include "server/journal/scrubber.hpp"

#include <unordered_map>

#include "server/base/log.hpp"
#include "server/journal/segment_check.hpp"

namespace lem::server {

bool Scrubber::step(Instant now) {
  if (!suspects_.empty()) {
    const auto index = suspects_.back().first.lock();
    if (const auto segment = index ? index->find(suspects_.back().second) : std::nullopt)
      check_segment(storage_, *index, *segment);
    suspects_.pop_back();
  } else if (now >= next_listing_) {
    std::size_t files = 0;
    for (const Catalog& catalog : catalogs_) files += compare_listing(catalog);
    next_listing_ = now + pause * static_cast<std::int64_t>(1 + files / 1000);
  } else if (now >= next_read_) {
    read_next(now);
  } else {
    return false;
  }
  return true;
}

std::size_t Scrubber::compare_listing(const Catalog& catalog) try {
  // The indexes are read first, so that a file which grows meanwhile is not taken for too short.
  std::vector<std::pair<SegmentIndexPtr, std::vector<Segment>>> expected;
  for (const SegmentIndexPtr& index : catalog.all()) expected.emplace_back(index, index->all());
  const std::string folder = folder_of(catalog.store());
  std::unordered_map<std::string, std::uint64_t> sizes;
  for (const StoredFile& file : storage_.list(folder)) sizes[folder + "/" + file.name] = file.size;
  for (const auto& [index, segments] : expected) {
    for (const Segment& segment : segments) {
      const std::uint64_t size = std::min(sizes[segment.path], segment.extent.bytes);
      if (size == segment.file_bytes()) continue;
      index->note_size(segment.head.start, size);
      suspects_.emplace_back(index, segment.head.start);
    }
  }
  return sizes.size();
} catch (const Error& error) {
  log::warning("journal: cannot look for lost files: {}", error.what());
  return 0;
}

void Scrubber::read_next(Instant now) {
  if (unread_.empty()) {
    for (const Catalog& catalog : catalogs_) {
      for (const SegmentIndexPtr& index : catalog.all()) unread_.emplace_back(index);
    }
  }
  const auto index = unread_.empty() ? nullptr : unread_.back().lock();
  const auto segment = index ? index->find(cursor_) : std::nullopt;
  if (segment) {
    // The cache would hide what has become of the disk's own copy.
    if (segment->sealed) storage_.uncache(segment->path);
    check_segment(storage_, *index, *segment);
    cursor_ = segment->end();
    // Time that was not used is made up for, as far as one pause goes, since steps come only now and then.
    const Duration cost =
        Duration(std::chrono::seconds(1)) / bytes_per_second * (segment->file_bytes() + file_overhead);
    if (!first_pass_) next_read_ = std::max<Instant>(next_read_, now - pause) + cost;
  }
  // An open segment is the stream's last, and would otherwise be read again whenever it has grown.
  if (segment && segment->sealed) return;
  cursor_ = {};
  if (!unread_.empty()) unread_.pop_back();
  if (!unread_.empty()) return;
  first_pass_ = false;
  next_read_ = std::max(next_read_, now) + pause;
}

}  // namespace lem::server
