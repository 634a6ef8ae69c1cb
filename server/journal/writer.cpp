#include "server/journal/writer.hpp"

#include <utility>

namespace lem::server {

void Writer::begin(const SeriesPtr& series, Checkpoint checkpoint) {
  open_[series].next = std::move(checkpoint);
}

void Writer::append(const SeriesPtr& series, const Record& record, Timestamp arrival) {
  const auto found = open_.find(series);
  if (found == open_.end()) return;  // its segment has been abandoned
  Open& open = found->second;
  if (open.next) {
    seal(series, open);
    const SegmentHead head = make_head(series->stream(), *open.next);
    open.segment = {folder_of(series->store()) + "/" + segment_name(head.start), head, empty_extent(head)};
    open.synced = open.segment->extent;
    put_opening(open.unwritten, head, *std::exchange(open.next, std::nullopt));
  }
  put_record(open.unwritten, record, arrival);
  open.segment->extent.add(record, arrival);
  unwritten_.insert(series);
}

void Writer::end(const SeriesPtr& series) {
  const auto found = open_.find(series);
  if (found == open_.end()) return;
  seal(series, found->second);
  open_.erase(found);
}

void Writer::write(const SeriesPtr& series, Open& open) {
  if (open.unwritten.empty()) return;
  // If somebody has deleted the file, records without their head would be acknowledged and yet unreadable.
  const bool is_new = open.segment->extent.bytes == 0;
  is_new ? storage_.append(open.segment->path, open.unwritten) : storage_.extend(open.segment->path, open.unwritten);
  open.segment->extent.bytes += std::exchange(open.unwritten, {}).size();
  series->put(*open.segment);
  unsynced_.insert(series);
}

// A segment is synced before its summary is written and before its successor exists. A summary therefore vouches for
// all before it, and a loss of power can only shorten a series, never hole it.
void Writer::seal(const SeriesPtr& series, Open& open) {
  if (!open.segment) return;
  write(series, open);
  if (unsynced_.contains(series)) storage_.sync({&open.segment->path, 1});
  open.synced = open.segment->extent;
  series->mark_safe(*open.segment);
  append_summary(*series, *open.segment);
  open.segment.reset();
  unwritten_.erase(series);
  unsynced_.erase(series);
  series->report_progress();
}

void Writer::append_summary(Series& series, Segment& segment) {
  Bytes summary;
  put_summary(summary, segment.extent);
  storage_.append(segment.path, summary);
  segment.extent.bytes += summary.size();
  segment.sealed = true;
  series.put(segment);
}

void Writer::flush() {
  for (const SeriesPtr& series : unwritten_) {
    write(series, open_.at(series));
    series->report_progress();
  }
  unwritten_.clear();
}

void Writer::sync(bool all) {
  std::vector<SeriesPtr> chosen;
  std::vector<std::string> paths;
  for (const SeriesPtr& series : unsynced_) {
    const Segment& segment = *open_.at(series).segment;
    if (!all && segment.head.source == SourceId::unnumbered) continue;
    chosen.push_back(series);
    paths.push_back(segment.path);
  }
  if (paths.empty()) return;
  storage_.sync(paths);
  for (const SeriesPtr& series : chosen) {
    Open& open = open_.at(series);
    open.synced = open.segment->extent;
    series->mark_safe(*open.segment);
    unsynced_.erase(series);
    series->report_progress();
  }
}

void Writer::abandon() {
  for (auto& [series, open] : open_) {
    if (!open.segment) continue;
    Segment& segment = *open.segment;
    // Nobody will send a device's rows again, so all of them that reached the file are worth keeping.
    const auto written = series->find(segment.head.start);
    const bool keep_written =
        segment.head.source == SourceId::unnumbered && written && written->head.start == segment.head.start;
    segment.extent = keep_written ? written->extent : open.synced;
    segment.extent.bytes == 0 ? series->erase(segment.head.start) : series->put(segment);
    adopt(series, segment);
  }
  open_.clear();
  unwritten_.clear();
  unsynced_.clear();
}

void Writer::repair() {
  for (; !unsealed_.empty(); unsealed_.pop_back()) {
    auto& [series, segment] = unsealed_.back();
    if (segment.extent.bytes == 0) {
      storage_.remove(segment.path);
      continue;
    }
    storage_.append(segment.path, {});  // someone may have deleted it
    storage_.truncate(segment.path, segment.extent.bytes);
    storage_.sync({&segment.path, 1});
    series->mark_safe(segment);
    append_summary(*series, segment);
  }
}

}  // namespace lem::server
