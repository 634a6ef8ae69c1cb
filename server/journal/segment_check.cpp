#include "server/journal/segment_check.hpp"

#include <thread>

#include "core/base/text.hpp"
#include "server/base/log.hpp"

namespace lem::server {
namespace {

/// Nothing if the file has gone. A subscriber that is told of a gap never comes back for it, so a read that may fail
/// only for a moment is repeated.
std::optional<Bytes> read_patiently(Storage& storage, const Segment& segment) {
  for (int retries = 4;; --retries) {
    try {
      return storage.read(segment.path, 0, segment.extent.bytes);
    } catch (const Error&) {
      if (!storage.size_of(segment.path)) return std::nullopt;
      if (retries == 0) throw;
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }
}

std::int64_t unix_seconds(Timestamp time) {
  return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
}

}  // namespace

void report_damage(const SegmentIndex& index, const Segment& segment, const Extent& intact, std::string_view reason) {
  const auto rows = index.note_damage(segment.head.start, intact);
  if (!rows) return;
  const Timestamp from = intact.end_sequence > segment.head.start.sequence ? intact.last_time : segment.extent.earliest;
  const std::string times = segment.head.timed ? fmt::format(", from Unix time {} to {},", unix_seconds(from),
                                                             unix_seconds(segment.extent.latest))
                                               : "";
  log::error("journal: stream {} has lost {} rows{} in {}: {}", quote(index.stream()), *rows, times, segment.path,
             reason);
}

std::optional<SegmentContent> load_segment(Storage& storage, const SegmentIndex& index, const Segment& segment) {
  std::optional<Bytes> bytes;
  try {
    bytes = read_patiently(storage, segment);
  } catch (const Error& error) {
    // Its rows may well be whole, so they are not counted as lost.
    if (index.note_readable(segment.head.start, false)) {
      log::error("journal: {} rows of stream {} are out of reach: {}", segment.source_rows().size(),
                 quote(index.stream()), error.what());
    }
    return std::nullopt;
  }
  index.note_readable(segment.head.start, true);
  auto content = bytes ? parse_segment(*bytes) : std::nullopt;
  if (content && content->checkpoint.position() != segment.head.start) content.reset();
  const Extent intact = content ? content->extent : empty_extent(segment.head);
  if (intact.end_sequence < segment.extent.end_sequence) {
    report_damage(index, segment, intact,
                  !bytes                                 ? "the file is missing"
                  : bytes->size() < segment.extent.bytes ? fmt::format("it is cut short at byte {}", bytes->size())
                                                         : fmt::format("it is damaged at byte {}", intact.bytes));
  }
  return content;
}

void check_segment(Storage& storage, const SegmentIndex& index, const Segment& segment) {
  [[maybe_unused]] const auto content = load_segment(storage, index, segment);
}

}  // namespace lem::server
