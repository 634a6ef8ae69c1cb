#include <fmt/core.h>

#include <algorithm>
#include <boost/beast/core/detail/base64.hpp>
#include <cmath>
#include <limits>

#include "client/analysis/wording.hpp"
#include "common/text/json_text.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"
#include "embedded/compare_css.hpp"
#include "embedded/compare_js.hpp"
#include "embedded/dygraphs_css.hpp"
#include "embedded/dygraphs_js.hpp"
#include "embedded/dygraphs_notice.hpp"

// The page is its data as JSON, and page.js builds all that is seen from that. So no name is ever markup.
namespace lem::analysis {
namespace {

namespace json = boost::json;
namespace base64 = boost::beast::detail::base64;

constexpr double nan = std::numeric_limits<double>::quiet_NaN();

template <class Number>
std::string packed(Values values, double offset) {
  Bytes bytes;
  for (const double value : values) {
    const double shifted = value - offset;
    put_fixed(bytes, static_cast<Number>(std::abs(shifted) <= std::numeric_limits<Number>::max() ? shifted : nan));
  }
  std::string text(base64::encoded_size(bytes.size()), '\0');
  base64::encode(text.data(), bytes.data(), bytes.size());
  return text;
}

/// Traces are float32, which keeps the noise only if the level is taken out.
double level_of(Values values) {
  std::vector<double> finite = continuous(values);
  if (finite.empty()) return 0;
  const auto middle = finite.begin() + static_cast<std::ptrdiff_t>(finite.size() / 2);
  std::ranges::nth_element(finite, middle);
  return *middle;
}

json::array table_json(const std::vector<formats::Line>& lines) {
  json::array table;
  for (const formats::Line& line : lines) table.push_back(json::array(line.begin(), line.end()));
  return table;
}

json::object channel_json(const Comparison& comparison, std::size_t index, std::size_t stride) {
  const ChannelComparison& channel = comparison.channels[index];
  const Values original = Values(comparison.original.rows.columns[index]).first(comparison.rows());
  std::vector<double> decoded = comparison.decoded.rows.columns[index];
  decoded.resize(original.size());
  std::vector<double> error(original.size());
  for (std::size_t i = 0; i < error.size(); ++i) {
    error[i] = difference(original[i], decoded[i], channel.range);
    if (channel.range && std::isfinite(error[i])) decoded[i] = original[i] + error[i];  // on the original's turn
  }
  const double level = level_of(original);
  const auto trace = [stride](Values values, double offset) {
    return stride == 1 ? packed<float>(values, offset) : packed<float>(extremes(values, stride), offset);
  };
  const ErrorBound bound = channel.bound.value_or(ErrorBound{});
  return {{"title", title(comparison, index)},
          {"unit", comparison.original.schema.channels[index].unit},
          {"findings", table_json(findings(comparison, index))},
          {"shape", table_json(shape_table(channel.quality))},
          {"broken", channel.broken().value_or(0) > 0},
          {"bound", bound.amount},
          {"relative", bound.relative},
          {"worst_row", channel.quality.errors.largest_row + 1},
          {"level", level},
          {"original", trace(original, level)},
          {"decoded", trace(decoded, level)},
          {"error", trace(error, 0)},
          {"frequency", packed<float>(channel.original_spectrum.frequency, 0)},
          {"original_power", packed<double>(channel.original_spectrum.power, 0)},
          {"decoded_power", packed<double>(channel.decoded_spectrum.power, 0)}};
}

std::string page_data(const Comparison& comparison) {
  const std::size_t points = max_page_points / std::max<std::size_t>(2, comparison.channels.size());
  const std::size_t stride = comparison.rows() <= points ? 1 : (comparison.rows() - 1) / (points / 2) + 1;
  json::array channels;
  for (std::size_t i = 0; i < comparison.channels.size(); ++i) channels.push_back(channel_json(comparison, i, stride));
  const Rows& timed = comparison.times.in_original ? comparison.original.rows : comparison.decoded.rows;
  std::vector<double> milliseconds;
  for (std::size_t i = 0; i < std::min(timed.times.size(), comparison.rows()); i += stride) {
    milliseconds.push_back(static_cast<double>(timed.times[i].time_since_epoch().count()) / 1e6);
  }
  return json_text(json::object{{"original", printable(comparison.original_name)},
                                {"decoded", printable(comparison.decoded_name)},
                                {"overview", table_json(overview(comparison))},
                                {"rows", comparison.rows()},
                                {"rate", comparison.rate},
                                {"stride", stride},
                                {"times", packed<double>(milliseconds, 0)},
                                {"channels", std::move(channels)}});
}

/// A browser would look for the source map that the last line names.
std::string_view without_map(std::string_view minified) {
  const std::size_t mention = minified.rfind("# sourceMappingURL=");
  return mention == std::string_view::npos ? minified : minified.substr(0, mention - 2);
}

}  // namespace

std::vector<double> extremes(Values values, std::size_t stride) {
  std::vector<double> result;
  for (std::size_t first = 0; first < values.size(); first += stride) {
    const std::vector<double> run = continuous(values.subspan(first, std::min(stride, values.size() - first)));
    const auto [least, greatest] = std::ranges::minmax_element(run);
    result.push_back(run.empty() ? nan : *std::min(least, greatest));
    result.push_back(run.empty() ? nan : *std::max(least, greatest));
  }
  return result;
}

std::string to_html(const Comparison& comparison) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>lem compare</title>
<style>{}{}</style>
</head>
<body>
<noscript>This page needs JavaScript. Without --html, lem compare prints the same measures.</noscript>
<script id="data" type="application/json">{}</script>
<script>/*
{}*/
{}</script>
<script>{}</script>
</body>
</html>
)",
                     without_map(embedded::dygraphs_css), embedded::compare_css, page_data(comparison),
                     embedded::dygraphs_notice, without_map(embedded::dygraphs_js), embedded::compare_js);
}

}  // namespace lem::analysis
