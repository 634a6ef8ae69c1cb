#pragma once

#include <array>

#include "common/events/finder.hpp"

namespace lem::events {

/// The channels of `schema` that are searched. Without a frequency, the first voltage angle stands in for one.
[[nodiscard]] std::vector<Watched> watched_channels(const Schema& schema);

/// Measures blocks of rows, and judges which channels are live in them. A magnitude is live if it is calm. A restless
/// one is live too, if it is near its rating or all of its kind are orderly. One that is tiny beside the others never
/// is, and a frequency is live while a voltage is.
class BlockMaker {
 public:
  /// `setting` outlives it.
  BlockMaker(const Setting& setting, const Schema& schema);

  /// `rows` hold the watched channels. The result lasts until they change, or until the next call.
  [[nodiscard]] const Block& make(const Rows& rows, std::size_t first, std::size_t count);
  /// The next block does not follow the last one.
  void interrupt();

 private:
  /// The largest magnitude of one kind that has held for a while.
  struct Rating {
    double value = 0;
    int above = 0;  ///< blocks in a row with a calm magnitude above it
    int below = 0;  ///< and with only idle ones, which nonetheless look like measurements
  };

  [[nodiscard]] std::span<const double> slip_of(std::span<const double> angles);
  void measure(std::size_t channel, std::span<const double> values);
  void judge_magnitudes(Quantity quantity, Rating& rating);

  const Setting& setting_;
  double turn_ = 360;  ///< of the angle that stands in for the frequency
  Block block_;
  std::optional<Timestamp> last_time_;
  std::vector<double> last_values_;
  double last_angle_ = 0;
  std::vector<double> slip_;
  std::array<Rating, 2> ratings_;
};

}  // namespace lem::events
