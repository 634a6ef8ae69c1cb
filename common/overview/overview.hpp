#pragma once

#include <array>
#include <map>
#include <optional>

#include "common/overview/summary.hpp"

namespace lem::overview {

/// The rows of one stretch of time.
struct Interval {
  std::uint64_t rows = 0;
  std::vector<Summary> channels;
};

/// For each channel of an overview, its column in some rows or in another overview, if it is there.
using Columns = std::vector<std::optional<std::size_t>>;

/// The start of the interval that holds `time`. Intervals are counted from 1970, so a day's begins at midnight UTC.
[[nodiscard]] Timestamp interval_start(Timestamp time, std::chrono::nanoseconds step);

/// Gathers timed rows, in any order, into intervals of one length.
class Overview {
 public:
  /// Intervals with rows, by their starts. Its user bounds its size.
  std::map<Timestamp, Interval> intervals;

  /// `step` is positive.
  Overview(std::vector<Channel> channels, std::chrono::nanoseconds step);

  /// Where its channels are among `others`. An angle is not the same channel as a number of another kind or unit.
  [[nodiscard]] Columns columns_in(const std::vector<Channel>& others) const;
  void add(const Rows& rows, const Columns& columns);
  /// Adds an interval of an overview whose step divides this one's.
  void add(Timestamp start, const Interval& finer, const Columns& columns);

  [[nodiscard]] std::vector<Spread> spreads(const Interval& interval) const;
  [[nodiscard]] const std::vector<Channel>& channels() const { return channels_; }
  [[nodiscard]] std::chrono::nanoseconds step() const { return step_; }
  /// About what the intervals take.
  [[nodiscard]] std::size_t bytes() const { return intervals.size() * (96 + channels_.size() * sizeof(Summary)); }

 private:
  Interval& interval_at(Timestamp start);

  std::vector<Channel> channels_;
  std::vector<double> turns_;
  std::chrono::nanoseconds step_;
};

/// The three numbers, each with the ending that it gives its channel's name.
[[nodiscard]] inline std::array<std::pair<const char*, double>, 3> named(const Spread& spread) {
  return {{{"_min", spread.least}, {"_mean", spread.mean}, {"_max", spread.greatest}}};
}

/// `,rows`, then `,NAME_min,NAME_mean,NAME_max` for each channel, and the line's end. The time's name goes before it.
[[nodiscard]] std::string csv_header(const std::vector<Channel>& channels);
/// The cells of those columns.
void append_csv(std::string& line, std::uint64_t rows, const std::vector<Spread>& spreads);

}  // namespace lem::overview
