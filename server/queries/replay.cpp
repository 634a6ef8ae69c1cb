#include "server/queries/replay.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "server/journal/segment_check.hpp"

namespace lem::server::queries {

Replay::Replay(Storage& storage, SegmentIndexPtr index, ChannelTest wanted, std::function<void()> check)
    : storage_(storage),
      index_(std::move(index)),
      wanted_(std::move(wanted)),
      check_(std::move(check)),
      segments_(index_->all()) {
  std::erase_if(segments_, [](const Segment& segment) { return !segment.head.timed; });
}

void Replay::read(std::size_t segment, const native::Window& window, const Sink& sink) {
  // Where block sizes differ, its first frames complete rows that the segment before has begun.
  const SegmentHead& head = segments_[segment].head;
  if (head.incomplete_rows != 0 && segment > 0 && cursor_ != head.start)
    decode(segment - 1, {}, [](const Schema&, const Rows&) {});
  Rows inside;
  decode(segment, window, [&](const Schema& schema, const Rows& rows) {
    const auto contains = [&window](Timestamp time) { return window.contains(time); };
    inside.reset(rows.columns.size());
    for (auto end = rows.times.begin(); end != rows.times.end();) {
      const auto first = std::find_if(end, rows.times.end(), contains);
      end = std::find_if_not(first, rows.times.end(), contains);
      inside.append(rows, first - rows.times.begin(), end - first);
    }
    if (!inside.empty()) sink(schema, inside);
  });
}

void Replay::decode(std::size_t segment, const native::Window& window, const Sink& sink) {
  const Segment& which = segments_[segment];
  const auto content = load_segment(storage_, *index_, which);
  if (!content) return;
  std::span records(content->records);
  while (!records.empty() && !window.overlaps(records.back()->frame.earliest, records.back()->frame.latest))
    records = records.first(records.size() - 1);
  try {
    if (!decoder_ || cursor_ != which.head.start) start(content->checkpoint);
    Rows rows;
    for (const RecordPtr& record : records) {
      check_();
      cursor_ = record->position().next();
      if (!decoder_ || record->is_gap()) continue;
      const Bytes& frame = record->frame.bytes;
      selection_->is_whole() ? decoder_->decode(frame, rows) : decoder_->decode(selection_->frame(frame), rows);
      if (!rows.empty()) sink(selection_->layout().schema, rows);
    }
  } catch (const Error& error) {
    decoder_.reset();
    report_damage(*index_, which, empty_extent(which.head), fmt::format("it cannot be decoded: {}", error.what()));
  }
}

void Replay::start(const Checkpoint& checkpoint) {
  const Layout& layout = checkpoint.epoch->layout;
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < layout.schema.channels.size(); ++i) {
    if (wanted_(layout.schema.channels[i])) chosen.push_back(i);
  }
  decoder_.reset();
  if (chosen.empty()) return;
  selection_.emplace(layout, std::move(chosen));
  decoder_.emplace(selection_->layout(),
                   checkpoint.snapshot.empty() ? Bytes{} : selection_->snapshot(checkpoint.snapshot));
}

}  // namespace lem::server::queries
