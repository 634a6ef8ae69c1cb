#include "client/recorder/search.hpp"

#include <fmt/core.h>

#include "client/recorder/request.hpp"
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
  Bytes before;             ///< the bookmarks around the frame that was looked for
  Bytes after;
  Bytes before_first;      ///< the bookmark before the first frame that had rows in the window
  std::size_t frames = 0;  ///< that had some
};

/// Takes a frame, and the bookmarks before and after it.
using Wanted = std::function<bool(const Delivery&, const Bytes&, const Bytes&)>;

/// Reads a window up to the frame that is `wanted`. A subscription has one window for all its streams, so each query
/// makes its own.
Answer query(const Inquiry& inquiry, formats::TimeWindow window, const Wanted& wanted) {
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
    if (!delivery->rows.empty() && answer.frames++ == 0) answer.before_first = before;
    Bytes after = subscriber.bookmark(inquiry.stream);
    if (wanted(*delivery, before, after)) return {.before = before, .after = after};
    before = std::move(after);
  }
  return answer;
}

Finding search_by_time(const Inquiry& inquiry, const RecordingEnd& end) {
  const Timestamp time = end.last_frame_time.value();
  const auto has_rows = [](const Delivery& delivery, const Bytes&, const Bytes&) { return !delivery.rows.empty(); };
  Finding finding{.bookmark = query(inquiry, {.from = time}, has_rows).before,
                  .notice = fmt::format("{}, and the daemon no longer has its last row; resuming by time, at {}. Some "
                                        "rows may be missing",
                                        end.reason, format_time(time)),
                  .may_lack_rows = true};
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
    // A time may come again, as after a clock has stepped back. The two stores usually number their rows alike.
    const auto is_last = [&end](const Delivery& delivery, const Bytes& before, const Bytes& after) {
      if (!end.frame.empty()) return delivery.frame == end.frame;
      return !delivery.rows.empty() && next_row_of(before) < end.next_row && end.next_row <= next_row_of(after);
    };
    const Answer answer = query(inquiry, instant, is_last);
    if (answer.is_refused) return {};  // whatever it brings later is new
    const auto found = [&end](std::string_view what) {
      return fmt::format("{}; found its last {} in the journal, and going on from there", end.reason, what);
    };
    if (!answer.after.empty() && !end.frame.empty()) return {answer.after, {}, found("frame")};
    if (!answer.before.empty()) return {answer.before, end.overlap, found("row")};
    if (end.last_row && answer.frames != 0) {
      const char* doubt = answer.frames > 1 ? ". Its time occurs more than once, so rows may be repeated" : "";
      return {answer.before_first, end.overlap, found("row") + doubt};
    }
  }
  if (inquiry.should_stop()) return {};
  if (end.last_frame_time) return search_by_time(inquiry, end);
  return {.notice = end.reason + ", and its rows have no times to go by; some may be missing or repeated",
          .may_lack_rows = true};
}

}  // namespace lem::recorder
