#pragma once

#include <optional>
#include <vector>

#include "server/base/clock.hpp"

namespace lem::server {

/// Counts the rows that a stream's timestamps leave out. Rows that come out of order, bunch up within a second or carry
/// a wild stamp are not missing, so a gap stays open for a while, and later rows can close it.
class MissingRows {
 public:
  /// How long a gap stays open.
  static constexpr std::chrono::seconds open_time{10};
  /// In seconds. A longer step is a clock being set, and not rows going missing.
  static constexpr double clock_jump = 86'400;

  /// `rate` is in rows a second. With 0, nothing is ever missing.
  void add(Timestamp time, double rate, Instant arrival);

  /// As things stand. It falls when late rows come.
  [[nodiscard]] std::uint64_t count() const { return final_count(never); }
  /// Of the gaps that can no longer be closed. It never falls.
  [[nodiscard]] std::uint64_t final_count(Instant now) const;

 private:
  struct Gap {
    Timestamp after;
    Timestamp before;
    double rows = 0;
    Instant closes;
    bool may_precede_bunch = false;  ///< its rows may be those that follow it too closely
  };
  /// Where the stamps were before they stepped far back, to which they may return.
  struct Excursion {
    Timestamp left;
    double rows = 0;
  };

  void place(Timestamp time, double rate, Instant arrival);
  void advance(Timestamp time, double rate, Instant arrival);
  void step_back(Timestamp time, double rate);

  std::optional<Timestamp> front_;  ///< the latest stamp that is believed
  std::optional<Timestamp> wild_;   ///< far from `front_`, and believed only if the next row agrees
  std::optional<Excursion> excursion_;
  std::vector<Gap> gaps_;  ///< oldest first
  double surplus_ = 0;     ///< rows that came ahead of the grid, and will explain a long step
  Timestamp surplus_time_;
  double rows_ = 0;
  std::uint64_t closed_ = 0;
};

}  // namespace lem::server
