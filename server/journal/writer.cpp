#include "server/journal/writer.hpp"

#include <utility>

#include "server/journal/segment_check.hpp"

namespace lem::server {

void SegmentWriter::begin(const SegmentIndexPtr& index, Checkpoint checkpoint) {
  open_[index].next = std::move(checkpoint);
}

void SegmentWriter::append(const SegmentIndexPtr& index, const Record& record, Timestamp arrival) {
  const auto found = open_.find(index);
  if (found == open_.end()) {  // its segment has been abandoned
    on_drop_(*index, record.frame.rows);
    return;
  }
  Open& open = found->second;
  if (open.next) {
    seal(index, open);
    const SegmentHead head = make_head(index->stream(), *open.next);
    open.segment = {path_of(index->store(), head.start), head, empty_extent(head)};
    open.flushed = open.synced = open.segment->extent;
    put_opening(open.unwritten, head, *std::exchange(open.next, std::nullopt));
  }
  put_record(open.unwritten, record, arrival);
  open.segment->extent.add(record, arrival);
  unwritten_.insert(index);
}

void SegmentWriter::end(const SegmentIndexPtr& index) {
  const auto found = open_.find(index);
  if (found == open_.end()) return;
  seal(index, found->second);
  open_.erase(found);
}

void SegmentWriter::write(const SegmentIndexPtr& index, Open& open) {
  if (open.unwritten.empty()) return;
  // If somebody has deleted or shortened the file, further records would be acknowledged and yet unreadable.
  const std::uint64_t size = open.segment->extent.bytes;
  size == 0 ? storage_.append(open.segment->path, open.unwritten)
            : storage_.extend(open.segment->path, size, open.unwritten);
  open.segment->extent.bytes += std::exchange(open.unwritten, {}).size();
  index->put(*open.segment);
  unsynced_.insert(index);
}

// A segment is synced before its summary is written and before its successor exists. A summary therefore vouches for
// all before it, and a loss of power can only shorten a stream's history, never hole it.
void SegmentWriter::seal(const SegmentIndexPtr& index, Open& open) {
  if (!open.segment) return;
  write(index, open);
  if (unsynced_.contains(index)) sync_files({&open.segment->path, 1});
  open.flushed = open.synced = open.segment->extent;
  index->mark_durable(*open.segment);
  append_summary(*index, *open.segment);
  open.segment.reset();
  unwritten_.erase(index);
  unsynced_.erase(index);
  index->report_progress();
}

void SegmentWriter::append_summary(SegmentIndex& index, Segment& segment) {
  Bytes summary;
  put_summary(summary, segment.extent);
  storage_.append(segment.path, summary);
  segment.extent.bytes += summary.size();
  segment.sealed = true;
  index.put(segment);
}

void SegmentWriter::flush() {
  for (const SegmentIndexPtr& index : unwritten_) {
    write(index, open_.at(index));
    index->report_progress();
  }
  for (const SegmentIndexPtr& index : unwritten_) {
    Open& open = open_.at(index);
    open.flushed = open.segment->extent;
  }
  unwritten_.clear();
}

void SegmentWriter::sync_files(std::span<const std::string> paths) try { storage_.sync(paths); } catch (const Error&) {
  sync_failed_ = true;
  throw;
}

void SegmentWriter::sync(const std::function<bool(const SegmentIndexPtr&)>& is_due) {
  std::vector<SegmentIndexPtr> chosen;
  std::vector<std::string> paths;
  for (const SegmentIndexPtr& index : unsynced_) {
    const Segment& segment = *open_.at(index).segment;
    if (!is_due(index)) continue;
    chosen.push_back(index);
    paths.push_back(segment.path);
  }
  if (paths.empty()) return;
  sync_files(paths);
  for (const SegmentIndexPtr& index : chosen) {
    Open& open = open_.at(index);
    open.synced = open.segment->extent;
    index->mark_durable(*open.segment);
    unsynced_.erase(index);
    index->report_progress();
  }
}

void SegmentWriter::cut_back(SegmentIndex& index, Segment& segment, const Extent& extent) {
  on_drop_(index, segment.extent.readable_row - extent.readable_row);
  segment.extent = extent;
  extent.bytes == 0 ? index.erase(segment.head.start) : index.put(segment);
}

void SegmentWriter::abandon() {
  for (auto& [index, open] : open_) {
    if (!open.segment) continue;
    Segment& segment = *open.segment;
    on_drop_(*index, segment.extent.end_row - segment.extent.readable_row);  // begun, and never to be completed
    // Nobody will send a device's rows again, so all of them that reached the file are worth keeping.
    cut_back(*index, segment, segment.head.source == SourceId::unnumbered ? open.flushed : open.synced);
    unsealed_.push_back({index, segment, open.synced});
  }
  // The kernel may have given up on the pages of a failed sync, and a second one would not say so.
  if (std::exchange(sync_failed_, false)) {
    for (auto& [index, segment, synced] : unsealed_) cut_back(*index, segment, synced);
  }
  open_.clear();
  unwritten_.clear();
  unsynced_.clear();
}

void SegmentWriter::repair() {
  std::vector<std::string> sealed;
  for (; !unsealed_.empty(); unsealed_.pop_back()) {
    auto& [index, segment, synced] = unsealed_.back();
    if (segment.extent.bytes == 0) {
      storage_.remove(segment.path);
      continue;
    }
    if (storage_.size_of(segment.path).value_or(0) < segment.extent.bytes) {
      // Something else has shortened or deleted the file. What it should hold stays in the index, as a loss.
      segment.sealed = true;
      index->put(segment);
      check_segment(storage_, *index, segment);
      continue;
    }
    storage_.truncate(segment.path, segment.extent.bytes);
    sync_files({&segment.path, 1});
    synced = segment.extent;
    index->mark_durable(segment);
    append_summary(*index, segment);
    sealed.push_back(segment.path);
  }
  // The next epoch may begin after rows that were not stored. Only the summary shows that they were never here.
  if (!sealed.empty()) storage_.sync(sealed);
}

}  // namespace lem::server
