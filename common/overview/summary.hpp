#pragma once

#include <cstdint>
#include <limits>
#include <span>

#include "lem/rows.hpp"

namespace lem::overview {

/// NaN where there was no value.
struct Spread {
  double least = 0;
  double mean = 0;
  double greatest = 0;
};

/// One turn in the unit of `channel`, or 0 if it is no angle.
[[nodiscard]] double turn_of(const Channel& channel);

/// The least, mean and greatest of one channel's values, leaving out NaN. `turn` must be the same in all calls.
///
/// An angle is followed around the circle. Its mean is the direction of the sum of its unit vectors, and the other two
/// are the ends of its arc around that, so they can lie outside the channel's range. If it went all the way round, they
/// are its least and greatest values as they stand.
class Summary {
 public:
  void add(std::span<const double> values, double turn);
  void add(const Summary& later, double turn);

  [[nodiscard]] Spread spread(double turn) const;

 private:
  void add_angles(std::span<const double> values, double turn);

  std::uint64_t count_ = 0;
  double least_ = std::numeric_limits<double>::infinity();
  double greatest_ = -std::numeric_limits<double>::infinity();
  double sum_ = 0;  ///< for an angle, of its cosines
  // Only for an angle, whose path is unwrapped from `first_` on.
  double sines_ = 0;
  double first_ = 0;
  double last_ = 0;
  double low_ = 0;
  double high_ = 0;
};

}  // namespace lem::overview
