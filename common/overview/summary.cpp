#include "common/overview/summary.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/layout/angle_unit.hpp"
#include "core/layout/kind.hpp"

namespace lem::overview {
namespace {

/// Angles are taken this many at a time. If they are close together, they share one sine and cosine.
constexpr std::size_t run_length = 64;
/// In radians. Within this, the series below are good to 1e-9.
constexpr double close = 0.4;

/// The whole turns that bring `angle` nearest to `target`.
double turns_toward(double angle, double target, double turn) {
  return turn * std::rint((target - angle) / turn);
}

}  // namespace

double turn_of(const Channel& channel) {
  return is_angle(channel.kind) ? full_circle(angle_unit_of(channel)).width() : 0;
}

void Summary::add(std::span<const double> values, double turn) {
  if (turn != 0) {
    for (std::size_t at = 0; at < values.size(); at += run_length)
      add_angles(values.subspan(at, std::min(run_length, values.size() - at)), turn);
    return;
  }
  Summary these;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    these.least_ = std::min(these.least_, value);
    these.greatest_ = std::max(these.greatest_, value);
    these.sum_ += value;
    ++these.count_;
  }
  add(these, turn);
}

void Summary::add_angles(std::span<const double> values, double turn) {
  const double radians = 2 * std::numbers::pi / turn;
  const double pivot = values.front();
  Summary these;
  double along = 0;
  double across = 0;
  for (const double value : values) {
    these.least_ = std::min(these.least_, value);
    these.greatest_ = std::max(these.greatest_, value);
    const double x = (value - pivot) * radians;
    const double xx = x * x;
    along += 1 + xx * (-1.0 / 2 + xx * (1.0 / 24 + xx * (-1.0 / 720 + xx * (1.0 / 40320))));
    across += x * (1 + xx * (-1.0 / 6 + xx * (1.0 / 120 + xx * (-1.0 / 5040))));
  }
  if (std::isnan(along) || (these.greatest_ - these.least_) * radians > close) {
    if (values.size() == 1) return;  // it is no angle
    add_angles(values.first(values.size() / 2), turn);
    add_angles(values.subspan(values.size() / 2), turn);
    return;
  }
  const double cosine = std::cos(pivot * radians);
  const double sine = std::sin(pivot * radians);
  these.count_ = values.size();
  these.sum_ = along * cosine - across * sine;
  these.sines_ = along * sine + across * cosine;
  these.first_ = pivot;
  these.last_ = values.back();
  these.low_ = these.least_;
  these.high_ = these.greatest_;
  add(these, turn);
}

void Summary::add(const Summary& later, double turn) {
  if (later.count_ == 0) return;
  if (count_ == 0) {
    *this = later;
    return;
  }
  count_ += later.count_;
  least_ = std::min(least_, later.least_);
  greatest_ = std::max(greatest_, later.greatest_);
  sum_ += later.sum_;
  if (turn == 0) return;
  const double shift = turns_toward(later.first_, last_, turn);
  sines_ += later.sines_;
  low_ = std::min(low_, later.low_ + shift);
  high_ = std::max(high_, later.high_ + shift);
  last_ = later.last_ + shift;
}

Spread Summary::spread(double turn) const {
  constexpr double none = std::numeric_limits<double>::quiet_NaN();
  if (count_ == 0) return {none, none, none};
  if (turn == 0) return {least_, std::clamp(sum_ / static_cast<double>(count_), least_, greatest_), greatest_};
  double mean = std::atan2(sines_, sum_) / (2 * std::numbers::pi) * turn;
  mean += turns_toward(mean, (least_ + greatest_) / 2, turn);
  if (high_ - low_ >= turn) return {least_, std::clamp(mean, least_, greatest_), greatest_};
  const double shift = turns_toward((low_ + high_) / 2, mean, turn);
  return {low_ + shift, std::clamp(mean, low_ + shift, high_ + shift), high_ + shift};
}

}  // namespace lem::overview
