#include "client/analysis/comparison.hpp"
#include "common/text/json_text.hpp"

namespace lem::analysis {
namespace {

namespace json = boost::json;

template <class T>
json::value when(bool known, const T& value) {
  return known ? json::value(value) : json::value();
}

json::value matches(const Agreement& agreement) {
  return when(agreement.in_original && agreement.in_decoded, agreement.differing == 0);
}

json::object side_json(const Shape& shape, const Spectrum& spectrum) {
  return {{"peaks", shape.peaks},
          {"peak_spacing", shape.peak_spacing},
          {"peak_difference", shape.peak_difference},
          {"mean_jump", shape.mean_jump},
          {"large_jumps", shape.large_jumps},
          {"outlier_percent", shape.outlier_percent},
          {"spectrum", json::array(spectrum.power.begin(), spectrum.power.end())}};
}

json::value oscillations_json(const std::optional<Oscillations>& found) {
  if (!found) return {};
  json::array lines;
  for (const SpectralLine& line : found->lines) {
    lines.push_back(json::object{{"hertz", line.hertz},
                                 {"amplitude", line.amplitude},
                                 {"gain", line.gain},
                                 {"degrees", line.degrees},
                                 {"kept", line.kept}});
  }
  return json::object{{"swings_db", found->swings_db},
                      {"lines", std::move(lines)},
                      {"invented_hertz", json::array(found->invented.begin(), found->invented.end())}};
}

void add_device_measures(json::object& to, const Comparison& comparison) {
  const auto name = [&](std::size_t channel) { return json::value(comparison.original.schema.channels[channel].name); };
  const OscillationTotals totals(comparison.channels);
  const bool measured = !totals.swings_db.empty();
  to["lines"] = when(measured, totals.lines);
  to["lines_kept"] = when(measured, totals.kept);
  to["lines_invented"] = when(measured, totals.invented);
  to["swings_db"] = when(measured, measured ? median(totals.swings_db) : 0);
  json::array phasors;
  for (const PhasorQuality& phasor : comparison.phasors) {
    phasors.push_back(json::object{{"magnitude", name(phasor.magnitude)},
                                   {"angle", name(phasor.angle)},
                                   {"max_tve_percent", phasor.largest_tve},
                                   {"max_tve_row", when(phasor.largest_tve > 0, phasor.largest_row + 1)},
                                   {"rms_tve_percent", phasor.rms_tve},
                                   {"idle_rows", phasor.idle_rows}});
  }
  to["phasors"] = std::move(phasors);
  json::array unbalances;
  for (const Unbalance& unbalance : comparison.unbalances) {
    const auto [a, b, c] = unbalance.magnitudes;
    unbalances.push_back(json::object{{"magnitudes", json::array{name(a), name(b), name(c)}},
                                      {"original_percent", unbalance.original},
                                      {"decoded_percent", unbalance.decoded},
                                      {"ratio", unbalance.ratio()}});
  }
  to["unbalance"] = std::move(unbalances);
}

json::object channel_json(const Comparison& comparison, std::size_t index) {
  const ChannelComparison& channel = comparison.channels[index];
  const Quality& quality = channel.quality;
  const std::optional<std::size_t> broken = channel.broken();
  const std::vector<double>& frequency = channel.original_spectrum.frequency;
  const double change = spectrum_change_db(channel.original_spectrum, channel.decoded_spectrum);
  return {{"name", comparison.original.schema.channels[index].name},
          {"decoded_name", comparison.decoded.schema.channels[index].name},
          {"range", when(channel.range.has_value(), to_string(channel.range.value_or(Range{})))},
          {"bound", when(channel.bound || channel.lossless, channel.bound ? to_string(*channel.bound) : "lossless")},
          {"bound_held", when(broken.has_value(), broken == 0U)},
          {"past_bound", when(broken.has_value(), broken.value_or(0))},
          {"idle_values", channel.idle_values},
          {"max_error", quality.errors.largest},
          {"max_error_row", when(quality.errors.largest > 0, quality.errors.largest_row + 1)},
          {"rms_error", quality.errors.rms},
          {"changed", quality.errors.changed},
          {"non_finite", quality.errors.non_finite},
          {"non_finite_changed", quality.errors.non_finite_changed},
          {"ks", quality.ks},
          {"peaks_ratio", quality.peaks_ratio()},
          {"mean_jump_ratio", quality.jump_ratio()},
          {"spectrum_change_db", when(!frequency.empty(), change)},
          {"spectrum_step", when(!frequency.empty(), frequency.empty() ? 0 : frequency.front())},
          {"oscillations", oscillations_json(channel.oscillations)},
          {"original", side_json(quality.original, channel.original_spectrum)},
          {"decoded", side_json(quality.decoded, channel.decoded_spectrum)}};
}

}  // namespace

std::string to_json(const Comparison& comparison) {
  json::array channels;
  for (std::size_t i = 0; i < comparison.channels.size(); ++i) channels.push_back(channel_json(comparison, i));
  const auto names = [](const std::vector<std::string>& list) { return json::array(list.begin(), list.end()); };
  json::object all{{"rows", comparison.rows()},
                   {"original_rows", comparison.original.rows.size()},
                   {"decoded_rows", comparison.decoded.rows.size()},
                   {"rate", when(comparison.rate > 0, comparison.rate)},
                   {"times_match", matches(comparison.times)},
                   {"status_match", matches(comparison.status)},
                   {"only_original", names(comparison.only_original)},
                   {"only_decoded", names(comparison.only_decoded)}};
  add_device_measures(all, comparison);
  all["channels"] = std::move(channels);
  return json_text(all) + '\n';
}

}  // namespace lem::analysis
