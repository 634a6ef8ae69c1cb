#pragma once

#include <optional>

#include "server/base/clock.hpp"

namespace lem::server {

/// Before this, a gateway's clock has not been set, and a stamp says nothing about age.
inline constexpr Timestamp clock_was_set = std::chrono::sys_days(std::chrono::year(2020) / 1 / 1);

/// The time by which records are stamped on arrival, and by which they age. It runs with the steady clock, and follows
/// the gateway's clock only by running an eighth faster or slower. So no jump of that clock makes history old at once,
/// or leaves stamps in the future.
class AgeClock {
 public:
  /// A stop cannot be told from a jump. One that seems no longer than this is believed.
  static constexpr std::chrono::hours longest_believed_stop{1};

  AgeClock() = default;
  /// Goes on from its `last_reading` in an earlier run, or failing that from the `newest_arrival` in the journal. A
  /// journal that is empty has none, and nothing to protect.
  AgeClock(std::optional<Timestamp> last_reading, std::optional<Timestamp> newest_arrival, Timestamp wall);

  void advance(Instant steady, Timestamp wall);
  [[nodiscard]] Timestamp now() const { return now_; }

 private:
  Timestamp now_{};
  std::optional<Instant> steady_;
  bool warned_ = false;
};

}  // namespace lem::server
