#include "core/guarded/trend.hpp"

#include <array>

namespace lem::guarded {
namespace {

template <class Term>
double sum(std::size_t count, Term term) {
  std::array<double, 8> lanes{};
  std::size_t i = 0;
  for (; i + lanes.size() <= count; i += lanes.size()) {
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) lanes[lane] += term(i + lane);
  }
  for (std::size_t lane = 0; i + lane < count; ++lane) lanes[lane] += term(i + lane);
  return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

}  // namespace

Trend fit_trend(std::span<const double> values, bool sloped) {
  const auto count = static_cast<double>(values.size());
  Trend trend{sum(values.size(), [&](std::size_t i) { return values[i]; }) / count};
  if (sloped && values.size() > 1) {
    const double middle = Trend::middle(values.size());
    const auto moment = [&](std::size_t i) { return (values[i] - trend.level) * (static_cast<int>(i) - middle); };
    trend.slope = sum(values.size(), moment) / (count * (count * count - 1) / 12);
  }
  return trend;
}

}  // namespace lem::guarded
