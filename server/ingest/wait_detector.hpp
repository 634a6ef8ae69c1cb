#pragma once

#include <cstdint>
#include <optional>

#include "server/base/clock.hpp"

namespace lem::server {

/// Guesses when a publisher waits for an acknowledgement without saying so, as those of release 1.0.0 do, and programs
/// that poll `acknowledged_rows`. A sync for one that does not wait only wears the disk.
///
/// A publisher counts as waiting once it has been silent for longer than it is known to pause by itself. A pause is
/// known to be its own if it ends with no acknowledgement in between.
class WaitDetector {
 public:
  /// A shorter silence tells nothing.
  static constexpr std::chrono::milliseconds least_pause{10};

  /// The publisher has sent rows.
  void sent(Instant now);
  /// It has been sent an acknowledgement.
  void acknowledged() { acknowledged_ = true; }
  /// From when on it counts as waiting, if it sends no more. One that comes back with nothing new to send does so
  /// from the start.
  [[nodiscard]] Instant waits_from() const { return last_sent_.value_or(Instant{}) + patience_; }

 private:
  void learn(Duration pause, Instant now);

  std::optional<Instant> last_sent_;
  Instant flowing_since_;  ///< since it last seemed to wait
  Duration patience_{};
  Duration own_pause_{};            ///< the longest that is known
  Duration trial_{};                ///< the patience for this pause alone, to see whether it ends by itself
  std::uint64_t ended_by_ack_ = 0;  ///< pauses in a row that lasted until after an acknowledgement
  bool acknowledged_ = false;       ///< during the present pause
};

}  // namespace lem::server
