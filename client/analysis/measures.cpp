#include "client/analysis/measures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

namespace lem::analysis {
namespace {

double mean(double sum, std::size_t count) {
  return count == 0 ? 0 : sum / static_cast<double>(count);
}

bool identical(double a, double b) {
  return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b) || (std::isnan(a) && std::isnan(b));
}

/// Interpolates between ranks, and reorders `values`, of which there must be some.
double quantile(std::vector<double>& values, double share) {
  const double rank = share * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(rank);
  std::ranges::nth_element(values, below);
  if (below + 1 == values.end()) return *below;
  return std::lerp(*below, *std::min_element(below + 1, values.end()), rank - std::floor(rank));
}

double outlier_percent(Values values) {
  std::vector<double> copy(values.begin(), values.end());
  const double lower = quantile(copy, 0.25);
  const double upper = quantile(copy, 0.75);
  const double whisker = 1.5 * (upper - lower);
  const auto outside =
      std::ranges::count_if(values, [&](double x) { return x < lower - whisker || x > upper + whisker; });
  return mean(100 * static_cast<double>(outside), values.size());
}

void measure_peaks(Values values, Shape& result) {
  std::size_t first = 0;
  std::size_t last = 0;
  double differences = 0;
  for (std::size_t i = 1; i + 1 < values.size(); ++i) {
    if (values[i] <= values[i - 1] || values[i] <= values[i + 1]) continue;
    if (result.peaks++ == 0) first = last = i;
    differences += std::abs(values[i] - values[last]);
    last = i;
  }
  if (result.peaks == 0) return;
  result.peak_spacing = mean(static_cast<double>(last - first), result.peaks - 1);
  result.peak_difference = mean(differences, result.peaks - 1);
}

/// `value`, moved by whole turns to lie nearest to `reference`. On the same turn it keeps every bit.
double nearest_turn(double value, double reference, Range range) {
  const double turns = std::round((reference - value) / range.width());
  const double moved = value + turns * range.width();
  return std::isfinite(moved) ? moved : value;
}

}  // namespace

double median(std::vector<double> values) {
  return quantile(values, 0.5);
}

double difference(double from, double to, std::optional<Range> range) {
  if (!range) return to - from;
  if (std::isfinite(to - from)) return std::remainder(to - from, range->width());
  return std::remainder(std::fmod(to, range->width()) - std::fmod(from, range->width()), range->width());
}

Errors errors(Values original, Values decoded, std::optional<Range> range, std::optional<ErrorBound> bound) {
  Errors result;
  long double squares = 0;  // the square of a double can overflow one
  std::size_t count = 0;
  for (std::size_t i = 0; i < std::min(original.size(), decoded.size()); ++i) {
    const bool same = identical(original[i], decoded[i]);
    if (!same) ++result.changed;
    if (!std::isfinite(original[i])) ++result.non_finite;
    if (!std::isfinite(original[i]) || !std::isfinite(decoded[i])) {
      if (!same) ++result.non_finite_changed;
      continue;
    }
    const double error = std::abs(difference(original[i], decoded[i], range));
    if (error > result.largest) {
      result.largest = error;
      result.largest_row = i;
    }
    if (bound && error > bound->at(original[i])) ++result.past_bound;
    squares += static_cast<long double>(error) * error;
    ++count;
  }
  if (bound) result.past_bound += result.non_finite_changed;
  if (count > 0) result.rms = static_cast<double>(std::sqrt(squares / static_cast<long double>(count)));
  return result;
}

std::vector<double> continuous(Values values, std::optional<Range> range) {
  std::vector<double> result;
  result.reserve(values.size());
  for (const double value : values) {
    if (!std::isfinite(value)) continue;
    result.push_back(range && !result.empty() ? nearest_turn(value, result.back(), *range) : value);
  }
  return result;
}

Shape shape(Values values) {
  Shape result;
  if (values.empty()) return result;
  measure_peaks(values, result);
  const auto [least, greatest] = std::ranges::minmax(values);
  const double large = greatest / 10 - least / 10;
  double jumps = 0;
  for (std::size_t i = 1; i < values.size(); ++i) {
    const double jump = std::abs(values[i] - values[i - 1]);
    jumps += jump;
    if (jump > large) ++result.large_jumps;
  }
  result.mean_jump = mean(jumps, values.size() - 1);
  result.outlier_percent = outlier_percent(values);
  return result;
}

double ks_distance(Values a, Values b) {
  std::vector<double> x = continuous(a);
  std::vector<double> y = continuous(b);
  if (x.empty() || y.empty()) return x.size() == y.size() ? 0 : 1;
  std::ranges::sort(x);
  std::ranges::sort(y);
  double distance = 0;
  for (std::size_t i = 0, j = 0; i < x.size() && j < y.size();) {
    const double value = std::min(x[i], y[j]);
    while (i < x.size() && x[i] == value) ++i;
    while (j < y.size() && y[j] == value) ++j;
    const double gap = mean(static_cast<double>(i), x.size()) - mean(static_cast<double>(j), y.size());
    distance = std::max(distance, std::abs(gap));
  }
  return distance;
}

double noise_level(Values values) {
  std::vector<double> bends;
  for (std::size_t i = 2; i < values.size(); ++i) {
    const double bend = std::abs(values[i] - 2 * values[i - 1] + values[i - 2]);
    if (std::isfinite(bend)) bends.push_back(bend);
  }
  if (bends.empty()) return 0;
  // A second difference has six times the noise's variance. These are the median and mean size of a standard normal.
  constexpr double normal_median = 0.6745;
  constexpr double normal_mean = 0.7979;
  const double median = quantile(bends, 0.5);
  if (median > 0) return median / normal_median / std::sqrt(6.0);
  return mean(std::accumulate(bends.begin(), bends.end(), 0.0), bends.size()) / normal_mean / std::sqrt(6.0);
}

double relative(double original, double decoded) {
  return original == decoded ? 1 : decoded / original;
}

std::string ratio_text(double ratio) {
  return std::isfinite(ratio) ? fmt::format("{:.2f}", ratio) : "-";
}

double Quality::peaks_ratio() const {
  return relative(static_cast<double>(original.peaks), static_cast<double>(decoded.peaks));
}

double Quality::jump_ratio() const {
  return relative(original.mean_jump, decoded.mean_jump);
}

Quality measure(Values original, Values decoded, std::optional<Range> range, std::optional<ErrorBound> bound) {
  const std::size_t rows = std::min(original.size(), decoded.size());
  original = original.first(rows);
  decoded = decoded.first(rows);
  Quality result{.errors = errors(original, decoded, range, bound)};
  result.original = shape(continuous(original, range));
  result.decoded = shape(continuous(decoded, range));
  std::vector<double> aligned;
  if (range) {
    for (std::size_t i = 0; i < rows; ++i) aligned.push_back(nearest_turn(decoded[i], original[i], *range));
  }
  result.ks = ks_distance(original, range ? Values(aligned) : decoded);
  return result;
}

}  // namespace lem::analysis
