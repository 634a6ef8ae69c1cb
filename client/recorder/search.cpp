#include "client/recorder/search.hpp"

#include <fmt/core.h>

#include "client/recorder/rotation.hpp"
#include "common/text/time_format.hpp"

namespace lem::recorder {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// A query is given up after this much silence, or this long in all.
constexpr auto longest_silence = 5s;
constexpr auto longest_query = 5min;

struct Answer {
  bool is_refused = false;  ///< the daemon has no such stream, or no such channels
  Bytes before_rows;        ///< the bookmark before the first frame that had rows in the window
  Bytes after_frame;        ///< the bookmark after the frame that was looked for
};

/// Reads a window up to `frame`, or if that is empty up to its first rows. A subscription has one window for all its
/// streams, so each query makes its own.
Answer query(const Inquiry& inquiry, formats::TimeWindow window, const Bytes& frame) {
  Bytes before;
  SubscriberOptions options = inquiry.options;
  options.from = window.from;
  options.until = window.until;
  options.waits_for_streams = false;
  options.connect.notify = nullptr;
  options.on_start = [&](const std::string& stream, const Bytes& bookmark) {
    if (stream == inquiry.stream) before = bookmark;
  };
  Subscriber subscriber = inquiry.subscribe(options);

  Answer answer;
  const auto end = Clock::now() + longest_query;
  auto silent_at = Clock::now() + longest_silence;
  while (!subscriber.finished() && !inquiry.should_stop() && Clock::now() < std::min(end, silent_at)) {
    const std::uint64_t received = subscriber.bytes_received();
    std::optional<Delivery> delivery;
    try {
      delivery = subscriber.next(100ms);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::refused) throw;
      return {.is_refused = true};
    }
    if (delivery || subscriber.bytes_received() != received) silent_at = Clock::now() + longest_silence;
    if (!delivery || delivery->stream != inquiry.stream) continue;
    if (answer.before_rows.empty() && !delivery->rows.empty()) answer.before_rows = before;
    before = subscriber.bookmark(inquiry.stream);
    if (!frame.empty() && delivery->frame == frame) answer.after_frame = before;
    if (!(frame.empty() ? answer.before_rows : answer.after_frame).empty()) break;
  }
  return answer;
}

Finding search_by_time(const Inquiry& inquiry, const RecordingEnd& end) {
  const Timestamp time = end.last_frame_time.value();
  Finding finding{.bookmark = query(inquiry, {.from = time}, {}).before_rows,
                  .notice = fmt::format("{}, and the daemon no longer has its last row; resuming by time, at {}. Some "
                                        "rows may be missing",
                                        end.reason, format_time(time))};
  if (!finding.bookmark.empty()) {
    finding.overlap = end.overlap;
  } else if (is_credible(time, std::chrono::system_clock::now())) {  // a wild time would hold the stream up for ever
    finding.overlap = Overlap(time);
  }
  return finding;
}

}  // namespace

Finding search(const Inquiry& inquiry, const RecordingEnd& end) {
  if (end.last_row || !end.frame.empty()) {
    formats::TimeWindow instant{end.last_row.value_or(Timestamp::min())};
    if (end.last_row && end.last_row != Timestamp::max()) instant.until = *end.last_row + 1ns;
    const Answer answer = query(inquiry, instant, end.frame);
    if (answer.is_refused) return {};  // whatever it brings later is new
    const auto found = [&end](std::string_view what) {
      return fmt::format("{}; found its last {} in the journal, and going on from there", end.reason, what);
    };
    if (!answer.after_frame.empty()) return {answer.after_frame, {}, found("frame")};
    if (end.last_row && !answer.before_rows.empty()) return {answer.before_rows, end.overlap, found("row")};
  }
  if (inquiry.should_stop()) return {};
  if (end.last_frame_time) return search_by_time(inquiry, end);
  return {.notice = end.reason + ", and its rows have no times to go by; some may be missing or repeated"};
}

}  // namespace lem::recorder
