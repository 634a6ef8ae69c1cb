#include "server/journal/writer.hpp"

#include <utility>

namespace lem::server {

void SegmentWriter::begin(const SegmentIndexPtr& index, Checkpoint checkpoint) {
  open_[index].next = std::move(checkpoint);
}

void SegmentWriter::append(const SegmentIndexPtr& index, const Record& record, Timestamp arrival) {
  const auto found = open_.find(index);
  if (found == open_.end()) return;  // its segment has been abandoned
  Open& open = found->second;
  if (open.next) {
    seal(index, open);
    const SegmentHead head = make_head(index->stream(), *open.next);
    open.segment = {folder_of(index->store()) + "/" + segment_name(head.start), head, empty_extent(head)};
    open.synced = open.segment->extent;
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
  // If somebody has deleted the file, records without their head would be acknowledged and yet unreadable.
  const bool is_new = open.segment->extent.bytes == 0;
  is_new ? storage_.append(open.segment->path, open.unwritten) : storage_.extend(open.segment->path, open.unwritten);
  open.segment->extent.bytes += std::exchange(open.unwritten, {}).size();
  index->put(*open.segment);
  unsynced_.insert(index);
}

// A segment is synced before its summary is written and before its successor exists. A summary therefore vouches for
// all before it, and a loss of power can only shorten a stream's history, never hole it.
void SegmentWriter::seal(const SegmentIndexPtr& index, Open& open) {
  if (!open.segment) return;
  write(index, open);
  if (unsynced_.contains(index)) storage_.sync({&open.segment->path, 1});
  open.synced = open.segment->extent;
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
  unwritten_.clear();
}

void SegmentWriter::sync(bool all, const std::set<SegmentIndexPtr>& hurried) {
  std::vector<SegmentIndexPtr> chosen;
  std::vector<std::string> paths;
  for (const SegmentIndexPtr& index : unsynced_) {
    const Segment& segment = *open_.at(index).segment;
    if (!all && !hurried.contains(index)) continue;
    chosen.push_back(index);
    paths.push_back(segment.path);
  }
  if (paths.empty()) return;
  storage_.sync(paths);
  for (const SegmentIndexPtr& index : chosen) {
    Open& open = open_.at(index);
    open.synced = open.segment->extent;
    index->mark_durable(*open.segment);
    unsynced_.erase(index);
    index->report_progress();
  }
}

void SegmentWriter::abandon() {
  for (auto& [index, open] : open_) {
    if (!open.segment) continue;
    Segment& segment = *open.segment;
    // Nobody will send a device's rows again, so all of them that reached the file are worth keeping.
    const auto written = index->find(segment.head.start);
    const bool keep_written =
        segment.head.source == SourceId::unnumbered && written && written->head.start == segment.head.start;
    segment.extent = keep_written ? written->extent : open.synced;
    segment.extent.bytes == 0 ? index->erase(segment.head.start) : index->put(segment);
    adopt(index, segment);
  }
  open_.clear();
  unwritten_.clear();
  unsynced_.clear();
}

void SegmentWriter::repair() {
  for (; !unsealed_.empty(); unsealed_.pop_back()) {
    auto& [index, segment] = unsealed_.back();
    if (segment.extent.bytes == 0) {
      storage_.remove(segment.path);
      continue;
    }
    storage_.append(segment.path, {});  // someone may have deleted it
    storage_.truncate(segment.path, segment.extent.bytes);
    storage_.sync({&segment.path, 1});
    index->mark_durable(segment);
    append_summary(*index, segment);
  }
}

}  // namespace lem::server
