#pragma once

#include "server/streams/reader.hpp"

namespace lem::server {

/// Decides when a stream has no more rows for a window. It is asked only once all released rows have been sent.
class WindowEnd {
 public:
  enum class Verdict {
    open,
    covered,   ///< the stream has passed the window's end
    given_up,  ///< it has not, and is not going to soon
  };

  explicit WindowEnd(Timestamp until) : until_(until) {}

  /// Must be asked about every second.
  [[nodiscard]] Verdict judge(const StreamProgress& stream, Instant now, Timestamp wall);

 private:
  /// Whether the stream, at the pace of the last `period`, needs longer than `limit` to reach the window's end.
  [[nodiscard]] bool is_too_slow(const StreamProgress& stream, Instant now, Duration period, Duration limit);

  Timestamp until_;
  std::optional<Instant> sampled_;
  std::optional<Timestamp> sampled_time_;
};

}  // namespace lem::server
