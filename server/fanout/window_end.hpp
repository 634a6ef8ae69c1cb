#pragma once

#include "server/fanout/coverage.hpp"
#include "server/streams/reader.hpp"

namespace lem::server {

/// Decides when a stream has no more rows for a window, and says what of the window it left uncovered.
class WindowEnd {
 public:
  /// A window with a hole waits this long for another late file, if its stream is sending old rows.
  static constexpr std::chrono::seconds file_pause{5};

  explicit WindowEnd(TimeSpan window) : window_(window) {}

  /// A frame has been sent. `period` is the seconds between rows, or 0.
  void add(Timestamp earliest, Timestamp latest, double period);
  /// Some of the window's frames go by another way, so its holes are not known here.
  void ignore_holes() { knows_holes_ = false; }
  /// The subscriber has been told that history begins at `time`.
  void note_first(Timestamp time) { told_first_ = time; }

  /// To be asked about every second, once all released rows are being sent.
  [[nodiscard]] bool is_over(const StreamProgress& stream, Instant now, Timestamp wall);
  /// Once it is over: what is missing. Before: once, that a past window is still waiting.
  [[nodiscard]] std::vector<std::string> take_notices(const std::string& name, const StreamProgress& stream,
                                                      Instant now, Timestamp wall);

 private:
  /// Whether the stream has been past the end, and nothing before it is on its way.
  [[nodiscard]] bool has_passed(const StreamProgress& stream, Instant now);
  [[nodiscard]] bool has_reached(std::optional<Timestamp> time, double period) const;
  [[nodiscard]] bool awaits_file(const StreamProgress& stream, Instant now, Timestamp wall) const;
  /// Whether the stream, at the pace of the last `period`, needs longer than `limit` to reach the window's end.
  [[nodiscard]] bool is_too_slow(const StreamProgress& stream, Instant now, Duration period, Duration limit);

  TimeSpan window_;
  Coverage coverage_;
  bool knows_holes_ = true;
  std::optional<Instant> last_gain_;  ///< when a frame of the window was last sent, or it was first asked
  std::optional<Timestamp> told_first_;
  bool is_over_ = false;
  bool told_waiting_ = false;
  std::optional<Instant> sampled_;
  std::optional<Timestamp> sampled_time_;
};

}  // namespace lem::server
