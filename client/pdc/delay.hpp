#pragma once

#include <optional>

#include "client/pdc/moment.hpp"

namespace lem::pdc {

/// How long after its timestamp a frame leaves. That is the wanted delay, unless no stream can keep to it, as when a
/// clock is wrong. The delay then follows the rows, so that the pace is still even.
class Delay {
 public:
  /// For a row's way from the device to the gateway, and from there to us.
  static constexpr Seconds margin{0.2};
  /// Rows must come steadily for this long before they count as off the delay.
  static constexpr Seconds evidence{3};

  enum class Arrival { usual, in_force, off };

  /// How one stream's rows have been arriving.
  struct Streak {
    Arrival arrival = Arrival::usual;
    Moment since = long_ago;
    Seconds first_age{};
    Seconds greatest_age{};
  };

  explicit Delay(std::optional<Seconds> given) : given_(given) {}

  /// The default is the greatest latency of any stream, and the margin.
  void allow_for(Seconds max_latency) { by_latency_ = std::max(by_latency_, max_latency + margin); }
  /// Takes the age of the oldest row of a delivery. Returns whether that stream is steadily too late.
  bool note(Streak& streak, Seconds age, Moment now);

  [[nodiscard]] Seconds wanted() const { return given_.value_or(by_latency_); }
  [[nodiscard]] Seconds in_force() const { return followed_.value_or(wanted()); }
  /// No row is held for longer, whatever its timestamp.
  [[nodiscard]] Seconds longest_hold() const { return std::max(wanted(), by_latency_) + Seconds(1); }
  /// Whether a row that came at this age can leave at the delay in force.
  [[nodiscard]] bool is_on_time(Seconds age) const { return fits(age, in_force()); }
  /// Whether some stream has lately been on time.
  [[nodiscard]] bool is_kept(Moment now) const { return now - last_on_time_ < evidence + longest_hold(); }
  /// Whether a stream's rows come before their time, while another's keep to the delay.
  [[nodiscard]] bool is_steadily_early(const Streak& streak, Moment now) const {
    return streak.arrival == Arrival::off && streak.greatest_age <= Seconds(-1) && now - streak.since >= evidence &&
           !followed_ && is_kept(now);
  }

 private:
  [[nodiscard]] bool fits(Seconds age, Seconds delay) const { return age <= delay && delay - age <= longest_hold(); }

  std::optional<Seconds> given_;
  Seconds by_latency_{};
  std::optional<Seconds> followed_;
  Moment last_on_time_ = long_ago;
};

}  // namespace lem::pdc
