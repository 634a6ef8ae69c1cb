#include "client/analysis/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/text.hpp"

namespace lem::analysis {
namespace {

std::string describe(const Agreement& agreement) {
  if (!agreement.in_original) return agreement.in_decoded ? "only in the decoded" : "none";
  if (!agreement.in_decoded) return "only in the original";
  if (agreement.differing == 0) return "identical";
  return fmt::format("DIFFER in {} rows, first in row {}", agreement.differing, agreement.first_row + 1);
}

std::string describe_bound(const ChannelComparison& channel) {
  const std::optional<std::size_t> broken = channel.broken();
  if (channel.perhaps_idle) {
    return fmt::format("{}, passed by {} values; only the whole device can show whether its phasor was idle",
                       to_string(*channel.bound), channel.quality.errors.past_bound - channel.idle_values);
  }
  if (!broken) return "none known";
  const std::string promise = channel.bound ? to_string(*channel.bound) : "lossless";
  if (*broken == 0 && channel.idle_values != 0)
    return fmt::format("{}, held; {} values of an idle phasor are within its vector bound instead", promise,
                       channel.idle_values);
  return *broken == 0 ? promise + ", held" : fmt::format("{}, BROKEN by {} values", promise, *broken);
}

void add_names(std::vector<formats::Line>& lines, const std::vector<std::string>& names, std::string_view side) {
  std::string list;
  for (const std::string& name : names) list += (list.empty() ? "" : ", ") + quote(name);
  if (!names.empty()) lines.push_back({"unpaired", fmt::format("only in the {}: {}", side, list)});
}

std::string describe_swings(double db) {
  return db >= Oscillations::exact_db ? fmt::format("{} dB or more", Oscillations::exact_db)
                                      : fmt::format("{:.1f} dB", db);
}

std::string describe_lines(std::size_t lines, std::size_t kept, std::size_t invented) {
  return (lines == 0 ? "none in the original" : fmt::format("{} of {} kept", kept, lines)) +
         (invented == 0 ? ", none invented" : fmt::format(", {} INVENTED", invented));
}

void add_oscillations(std::vector<formats::Line>& lines, const Oscillations& found) {
  constexpr std::size_t most_listed = 8;
  lines.push_back({"swings", describe_swings(found.swings_db) + " above their error, from 0.2 to 2 Hz"});
  lines.push_back({"lines", describe_lines(found.lines.size(), found.kept(), found.invented.size())});
  std::vector<SpectralLine> listed = found.lines;
  std::ranges::sort(listed, std::greater{}, &SpectralLine::amplitude);
  for (const SpectralLine& line : std::span(listed).first(std::min(listed.size(), most_listed))) {
    lines.push_back(
        {"", fmt::format("{:.2f} Hz of size {:.3g}: {}, at {:.2f} times and {:+}°", line.hertz, line.amplitude,
                         line.kept ? "kept" : "LOST", line.gain, std::lround(line.degrees))});
  }
  for (const double hertz : std::span(found.invented).first(std::min(found.invented.size(), most_listed)))
    lines.push_back({"", fmt::format("{:.2f} Hz: INVENTED", hertz)});
}

void add_device_measures(std::vector<formats::Line>& lines, const Comparison& comparison) {
  const auto name = [&](std::size_t channel) { return comparison.original.schema.channels[channel].name; };
  if (const OscillationTotals totals(comparison.channels); !totals.swings_db.empty()) {
    lines.push_back({"lines", describe_lines(totals.lines, totals.kept, totals.invented)});
    lines.push_back({"swings", fmt::format("{} above their error in the median channel, {} in the worst",
                                           describe_swings(median(totals.swings_db)),
                                           describe_swings(std::ranges::min(totals.swings_db)))});
  } else {
    lines.push_back({"lines", "not measured; lines and swings need times, and about 35 s of changing values"});
  }
  for (const Unbalance& unbalance : comparison.unbalances) {
    const auto [a, b, c] = unbalance.magnitudes;
    lines.push_back(
        {"unbalance", fmt::format("moves by {:.3g}% in {}, {} and {}; decoded, {} times that", unbalance.original,
                                  name(a), name(b), name(c), ratio_text(unbalance.ratio()))});
  }
  if (comparison.phasors.empty()) return;
  if (std::ranges::min(comparison.phasors, {}, &PhasorQuality::idle_rows).idle_rows == comparison.rows()) {
    lines.push_back({"TVE", "no total vector error is measured, since every phasor is idle"});
    return;
  }
  const PhasorQuality worst = std::ranges::max(comparison.phasors, {}, &PhasorQuality::largest_tve);
  lines.push_back({"TVE", fmt::format("total vector error of {:.3g}% at most, in the phasor of {}", worst.largest_tve,
                                      name(worst.magnitude))});
}

/// Aligned, without blanks at the ends of lines.
std::string statements(const std::vector<formats::Line>& lines, std::string_view indent, std::size_t width) {
  std::string text;
  for (const formats::Line& line : lines) text += fmt::format("{}{:{}}{}\n", indent, line[0], width, line[1]);
  return text;
}

}  // namespace

std::vector<formats::Line> overview(const Comparison& comparison) {
  const std::size_t original = comparison.original.rows.size();
  const std::size_t decoded = comparison.decoded.rows.size();
  std::string rows = original == decoded ? fmt::format("{} on both sides", original)
                                         : fmt::format("DIFFER: {} original, {} decoded; the first {} are compared",
                                                       original, decoded, comparison.rows());
  if (comparison.rate > 0) rows += fmt::format(", {:.4g} a second", comparison.rate);
  std::vector<formats::Line> lines{
      {"rows", rows}, {"times", describe(comparison.times)}, {"status", describe(comparison.status)}};
  add_device_measures(lines, comparison);
  add_names(lines, comparison.only_original, "original");
  add_names(lines, comparison.only_decoded, "decoded");
  return lines;
}

std::vector<formats::Line> findings(const Comparison& comparison, std::size_t index) {
  const ChannelComparison& channel = comparison.channels[index];
  const Errors& errors = channel.quality.errors;
  std::string largest = fmt::format("{:.6g}", errors.largest);
  if (errors.largest > 0) largest += fmt::format(" in row {}", errors.largest_row + 1);
  if (channel.range) largest += fmt::format(", around a circle of {}", channel.range->width());
  const double change = spectrum_change_db(channel.original_spectrum, channel.decoded_spectrum);
  std::vector<formats::Line> lines{{"bound", describe_bound(channel)},
                                   {"largest error", largest},
                                   {"RMS error", fmt::format("{:.6g}", errors.rms)},
                                   {"KS distance", fmt::format("{:.4f}", channel.quality.ks)},
                                   {"spectrum", channel.original_spectrum.power.empty()
                                                    ? "too few values"
                                                    : fmt::format("{:+.1f} dB at worst in the top 5 octaves", change)}};
  for (const PhasorQuality& phasor : comparison.phasors) {
    if (phasor.magnitude != index && phasor.angle != index) continue;
    if (phasor.idle_rows == comparison.rows()) {
      lines.push_back({"vector error", "not measured, since the phasor is idle in every row"});
      continue;
    }
    lines.push_back(
        {"vector error",
         fmt::format(
             "{:.3g}% at most, RMS {:.3g}%{}", phasor.largest_tve, phasor.rms_tve,
             phasor.idle_rows == 0 ? "" : fmt::format("; idle in {} rows, which are left out", phasor.idle_rows))});
  }
  if (channel.oscillations) add_oscillations(lines, *channel.oscillations);
  if (errors.non_finite + errors.non_finite_changed > 0) {
    lines.push_back(
        {"NaN, infinite", fmt::format("{} in the original, {} changed", errors.non_finite, errors.non_finite_changed)});
  }
  return lines;
}

std::vector<formats::Line> shape_table(const Quality& quality) {
  std::vector<formats::Line> lines{{"measure", "original", "decoded", "ratio"}};
  const auto add = [&](const char* label, auto member) {
    const auto original = static_cast<double>(quality.original.*member);
    const auto decoded = static_cast<double>(quality.decoded.*member);
    const int digits = std::is_integral_v<std::remove_cvref_t<decltype(quality.original.*member)>> ? 12 : 4;
    const double ratio = relative(original, decoded);
    lines.push_back(
        {label, fmt::format("{:.{}g}", original, digits), fmt::format("{:.{}g}", decoded, digits), ratio_text(ratio)});
  };
  add("peaks", &Shape::peaks);
  add("rows between peaks", &Shape::peak_spacing);
  add("change between peaks", &Shape::peak_difference);
  add("mean jump", &Shape::mean_jump);
  add("large jumps", &Shape::large_jumps);
  add("outliers, %", &Shape::outlier_percent);
  return lines;
}

std::string title(const Comparison& comparison, std::size_t channel) {
  const std::string& original = comparison.original.schema.channels[channel].name;
  const std::string& decoded = comparison.decoded.schema.channels[channel].name;
  return original == decoded ? original : fmt::format("{} (decoded: {})", original, decoded);
}

std::string to_text(const Comparison& comparison) {
  std::string text = statements(overview(comparison), "", 10);
  for (std::size_t i = 0; i < comparison.channels.size(); ++i) {
    std::vector<formats::Line> table = shape_table(comparison.channels[i].quality);
    for (formats::Line& line : table) line[0].insert(0, "  ");
    text += fmt::format("\n{}\n{}\n{}", title(comparison, i), statements(findings(comparison, i), "  ", 15),
                        formats::align(table, 1));
  }
  return text;
}

}  // namespace lem::analysis
