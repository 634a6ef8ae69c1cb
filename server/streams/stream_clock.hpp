#pragma once

#include <optional>
#include <span>

#include "server/base/clock.hpp"

namespace lem::server {

/// How far a stream has come in time, by stamps that can be believed. A stamp that follows from the rate is believed at
/// once, and so is a step back. A jump ahead is believed only when the rows after it stay there.
class StreamClock {
 public:
  /// How long rows must stay beyond a jump, by their number.
  static constexpr std::chrono::seconds proof{3};
  /// The same for a jump out of the gateway's past into its future, as at a GPS week rollover.
  static constexpr std::chrono::minutes long_proof{10};

  /// `rate` is rows a second, or 0 if it is not known. `wall` is the gateway's clock.
  void add(std::span<const Timestamp> times, double rate, Timestamp wall);
  /// Takes the last stamp of a stored segment.
  void recall(Timestamp time, Timestamp wall);

  /// The latest row's time, or an earlier row's while the latest is in doubt.
  [[nodiscard]] std::optional<Timestamp> time() const { return time_; }
  /// The latest time that it has ever had, leaving out those that then lay in the future or did not last.
  [[nodiscard]] std::optional<Timestamp> furthest() const { return furthest_; }

 private:
  void doubt(Timestamp time, double rate, Timestamp wall);

  std::optional<Timestamp> time_;
  std::optional<Timestamp> furthest_;
  std::uint64_t rows_since_ = 0;  ///< the row of `time_`
  std::uint64_t doubted_ = 0;     ///< the last of those, whose earliest stamp follows
  Timestamp earliest_doubted_{};
  std::uint64_t steady_rows_ = 0;  ///< believed since the last jump
};

}  // namespace lem::server
