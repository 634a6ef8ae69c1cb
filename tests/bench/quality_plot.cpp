#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tests/bench/quality.hpp"

namespace lem::bench {
namespace {

constexpr double panel_width = 310;
constexpr double plot_width = 250;
constexpr double plot_height = 220;

struct Series {
  std::string_view name;
  std::string_view color;
  std::vector<Result> points;
};

struct Axis {
  bool logarithmic = false;
  std::vector<double> ticks;  ///< the first and last are its ends

  /// From 0 to 1.
  [[nodiscard]] double place(double value) const {
    const auto scaled = [this](double x) { return logarithmic ? std::log(x) : x; };
    return (scaled(value) - scaled(ticks.front())) / (scaled(ticks.back()) - scaled(ticks.front()));
  }
};

using Figure = double (Result::*)() const;

/// Decades, or else halves from 0, that span all points.
Axis axis_for(const std::vector<Series>& all, Figure figure, bool logarithmic) {
  std::vector<double> values;
  for (const Series& series : all) {
    for (const Result& point : series.points) values.push_back((point.*figure)());
  }
  const auto [least, greatest] = std::ranges::minmax(values);
  Axis axis{logarithmic, {logarithmic ? std::pow(10, std::floor(std::log10(std::max(least, 1e-9)))) : 0}};
  const double step = std::ceil(greatest / 4) / 2;
  while (axis.ticks.back() < greatest)
    axis.ticks.push_back(logarithmic ? axis.ticks.back() * 10 : axis.ticks.back() + step);
  return axis;
}

std::string label(double x, double y, std::string_view anchor, std::string_view text, std::string_view color = "#333") {
  return fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}' fill='{}'>{}</text>\n", x, y, anchor, color, text);
}

std::string panel(int index, std::string_view title, const std::vector<Series>& all, Figure figure, bool logarithmic) {
  const Axis across = axis_for(all, &Result::largest_error, true);
  const Axis up = axis_for(all, figure, logarithmic);
  const auto x = [&](double value) { return plot_width * across.place(value); };
  const auto y = [&](double value) { return plot_height * (1 - up.place(value)); };
  std::string svg = fmt::format("<g transform='translate({},64)'>\n", 48 + index * panel_width) +
                    label(plot_width / 2, -12, "middle", title) +
                    label(plot_width / 2, plot_height + 36, "middle", "largest error, A");
  for (const double tick : across.ticks) {
    svg += fmt::format("<path d='M{:.1f} 0V{}' stroke='#e2e2e2'/>\n", x(tick), plot_height) +
           label(x(tick), plot_height + 17, "middle", fmt::format("{:g}", tick));
  }
  for (const double tick : up.ticks) {
    const bool ideal = !logarithmic && tick == 1;
    svg += fmt::format("<path d='M0 {:.1f}H{}' stroke='{}'/>\n", y(tick), plot_width, ideal ? "#777" : "#e2e2e2") +
           label(-6, y(tick) + 4, "end", fmt::format("{:g}", tick));
  }
  for (const Series& series : all) {
    std::string line;
    for (const Result& point : series.points) {
      const double left = x(point.largest_error());
      const double top = y((point.*figure)());
      line += fmt::format("{:.1f},{:.1f} ", left, top);
      svg += fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='3.5' fill='{}'/>\n", left, top, series.color);
    }
    svg += fmt::format("<polyline points='{}' fill='none' stroke='{}' stroke-width='1.5'/>\n", line, series.color);
  }
  return svg + "</g>\n";
}

std::vector<Result> sweep(Codec codec, const Dataset& dataset, const std::vector<double>& bounds) {
  std::vector<Result> points;
  points.reserve(bounds.size());
  for (const double bound : bounds) points.push_back(run(codec, dataset, {.max_error = ErrorBound{bound}}));
  return points;
}

}  // namespace

std::string plot(const Dataset& dataset) {
  // zfp stays well inside its tolerance, so it needs wider ones to reach the same errors.
  const std::vector<Series> all{
      {"guarded", "#1463b0", sweep(Codec::guarded, dataset, {0.0053, 0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2})},
      {"rounded", "#7b4fa3", sweep(Codec::rounded, dataset, {0.0053, 0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.5})},
      {"zfp", "#d9650b", sweep(Codec::zfp, dataset, {0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8})},
      {"paper", "#2e7d32", sweep(Codec::paper, dataset, {1})}};
  std::string svg =
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 940 335' width='940' height='335' "
      "font-family='sans-serif' font-size='12'>\n<rect width='940' height='335' fill='#fff'/>\n" +
      label(16, 22, "start", dataset.name);
  double left = 590;
  for (const Series& series : all) {
    svg += label(left, 22, "start", fmt::format("● {}", series.name), series.color);
    left += 90;
  }
  return svg + panel(0, "Ratio", all, &Result::ratio, true) +
         panel(1, "Peaks, decoded over original", all, &Result::peaks, false) +
         panel(2, "Mean jump, decoded over original", all, &Result::jump, false) + "</svg>\n";
}

}  // namespace lem::bench
