#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/text/quantities.hpp"
#include "tests/bench/quality.hpp"

namespace lem::bench {
namespace {

using namespace std::chrono_literals;

CodecOptions within(double bound) {
  return {.max_error = ErrorBound{bound}};
}

CodecOptions angle_options() {
  return {.max_error = ErrorBound{0.05}, .range = Range{-180, 180}};
}

std::string target(const Dataset& dataset, std::string_view setting, std::string_view goal, std::string_view reached,
                   bool met) {
  return fmt::format("| {} | {} | {} | {} | {} |\n", dataset.name, setting, goal, reached, met ? "yes" : "**no**");
}

std::string ratio_target(const Dataset& dataset, const CodecOptions& options, double goal) {
  const Result result = run(Codec::guarded, dataset, options);
  const std::string range = options.range ? fmt::format("--range={} ", to_string(*options.range)) : "";
  return target(dataset, fmt::format("`{}--max-error {}`", range, to_string(*options.max_error)),
                fmt::format("ratio ≥ {}", goal), fmt::format("{:.1f}", result.ratio()),
                result.ratio() >= goal && result.past_bound() == 0);
}

std::string texture_targets(const Dataset& dataset) {
  const Result result = run(Codec::guarded, dataset, within(0.5));
  return target(dataset, "the same", "peaks and mean jump within 25%",
                fmt::format("{:.2f} and {:.2f}", result.peaks(), result.jump()),
                std::abs(result.peaks() - 1) <= 0.25 && std::abs(result.jump() - 1) <= 0.25) +
         target(dataset, "the same", "KS ≤ 0.03", fmt::format("{:.3f}", result.ks()), result.ks() <= 0.03);
}

std::string lossless_target(const Dataset& dataset, double goal) {
  const Result result = run(Codec::lossless, dataset, {});
  const double size = result.bytes / result.values;
  return target(dataset, "`--profile lossless`", fmt::format("≤ {} bytes a value", goal), fmt::format("{:.3f}", size),
                size <= goal && result.channels.front().quality.errors.changed == 0);
}

Dataset as_raw_float32(Dataset dataset) {
  dataset.name += " as .f32";
  Recording& file = dataset.files.front();
  file.schema.has_time = false;
  file.rows.times.clear();
  for (double& value : file.rows.columns.front()) value = static_cast<float>(value);
  return dataset;
}

/// Channels in different units have no common largest error, so that column is then left empty.
std::string peer_row(Codec codec, const Dataset& dataset, const CodecOptions& options) {
  const Result result = run(codec, dataset, options);
  const bool bounded = codec < Codec::paper;
  const std::string bound = options.max_error ? to_string(*options.max_error) : "by kind";
  const bool one_unit = result.channels.size() == 1 || result.largest_error() == 0;
  return fmt::format("| {} | {} | {:.1f} | {} | {} | {} | {} | {:.2f} | {:.3f} |\n", to_string(codec),
                     bounded ? bound : "", result.ratio(),
                     dataset.from_upmu ? fmt::format("{:.1f}", result.device_ratio()) : "",
                     one_unit ? fmt::format("{:.3g}", result.largest_error()) : "", result.past_bound(),
                     analysis::ratio_text(result.peaks()), result.jump(), result.ks());
}

std::string peers_table(const Dataset& dataset, const std::vector<CodecOptions>& settings) {
  if (dataset.files.empty()) return "";
  std::string text = fmt::format(
      "### {}\n\n| Codec | Bound | Ratio | Against C37.118 | Largest error | Past bound | Peaks | Mean jump | KS |\n"
      "|---|--:|--:|--:|--:|--:|--:|--:|--:|\n",
      dataset.name);
  for (const Codec codec : {Codec::guarded, Codec::rounded, Codec::zfp}) {
    for (const CodecOptions& options : settings) text += peer_row(codec, dataset, options);
  }
  for (const Codec codec : {Codec::paper, Codec::lossless, Codec::zstd})
    text += peer_row(codec, dataset, settings.front());
  return text + '\n';
}

std::string device_row(Codec codec, const Dataset& dataset) {
  const Result result = run(codec, dataset, {});
  analysis::OscillationTotals totals(result.channels);
  std::ranges::sort(totals.swings_db);
  std::vector<double> peaks;
  std::vector<double> jumps;
  for (const analysis::Quality& magnitude : result.magnitudes) {
    peaks.push_back(magnitude.peaks_ratio());
    jumps.push_back(magnitude.jump_ratio());
  }
  return fmt::format("| {} | {:.0f} | {:.0f} | {} | {} | {:.1f}, {:.1f} | {} | {:.2f}, {:.2f} | {:.1f}% | {} |\n",
                     to_string(codec), result.ratio(), result.bytes / result.seconds,
                     totals.lines == 0 ? "" : fmt::format("{} of {}", totals.kept, totals.lines), totals.invented,
                     analysis::median(totals.swings_db), totals.swings_db[totals.swings_db.size() / 10],
                     result.unbalances.empty() ? "" : fmt::format("{:.2f}", analysis::median(result.unbalances)),
                     analysis::median(peaks), analysis::median(jumps), result.largest_tve, result.past_bound());
}

std::string wire_rows(const Dataset& dataset, const CodecOptions& options) {
  const Recording& file = dataset.files.front();
  const auto rows = static_cast<double>(file.rows.size());
  const double seconds = rows / file.rate();
  std::string text = fmt::format(
      "### {}, {}\n\n| `max_latency` | Block size | Frames a second | Bytes a second | Ratio | "
      "Snapshot, bytes | Snapshot, seconds of stream |\n|--:|--:|--:|--:|--:|--:|--:|\n",
      dataset.name, options.max_error ? "bound " + to_string(*options.max_error) : "bounds by kind");
  for (const std::chrono::milliseconds latency : {60'000ms, 10'000ms, 2000ms, 1000ms, 500ms, 250ms, 100ms, 50ms}) {
    const Wire wire = transmit(file, options, largest_max_count, latency);
    const Result sent{rows * static_cast<double>(file.rows.columns.size()), static_cast<double>(wire.bytes)};
    text += fmt::format("| {} | {} | {:.2f} | {:.1f} | {:.1f} | {} | {:.0f} |\n", format_duration(latency),
                        wire.block_size, static_cast<double>(wire.frames) / seconds, sent.bytes / seconds, sent.ratio(),
                        wire.snapshot_bytes, static_cast<double>(wire.snapshot_bytes) / (sent.bytes / seconds));
  }
  return text + '\n';
}

}  // namespace

std::string devices_tables(const Inputs& inputs) {
  std::string text = inputs.grid.empty() ? "No recordings of whole devices were given.\n\n" : "";
  for (const Dataset& dataset : inputs.grid) {
    text += fmt::format(
        "### {}\n\n| Codec | Ratio | Bytes a second | Lines kept | Invented | Swings, dB | Unbalance | Texture | "
        "Largest TVE | "
        "Past bound |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|\n",
        dataset.name);
    for (const Codec codec : {Codec::live, Codec::guarded, Codec::guarded_1, Codec::rounded, Codec::zfp})
      text += device_row(codec, dataset);
    text += fmt::format("| `lossless` | {:.1f} | | | | | | | | |\n\n", run(Codec::lossless, dataset, {}).ratio());
  }
  return text;
}

std::string targets_table(const Inputs& inputs) {
  if (!inputs.real) return "The targets are set for real recordings, and none were given.\n\n";
  constexpr std::size_t wire_goal = 13'500;
  const Dataset& current = inputs.current;
  const std::size_t sent = transmit(current.files.front(), within(0.5), 4, std::nullopt).bytes;
  return "| Input | Setting | Target | Reached | Met |\n|---|---|---|--:|---|\n" +
         ratio_target(current, within(0.5), 280) + texture_targets(current) + ratio_target(current, within(0.05), 36) +
         ratio_target(current, within(0.0053), 13) + lossless_target(current, 2.3) +
         lossless_target(as_raw_float32(current), 2.15) + ratio_target(inputs.angle, angle_options(), 50) +
         target(current, "live, bound 0.5, `max_count` 4", fmt::format("≤ {} bytes to a subscriber", wire_goal),
                std::to_string(sent), sent <= wire_goal) +
         '\n';
}

std::string peers_tables(const Inputs& inputs) {
  return peers_table(inputs.current, {within(0.5), within(0.25), within(0.05), within(0.0053)}) +
         peers_table(inputs.angle, {angle_options()}) + peers_table(inputs.events, {CodecOptions{}}) +
         peers_table(inputs.device, {CodecOptions{}});
}

std::string wire_table(const Inputs& inputs) {
  return wire_rows(inputs.current, within(0.5)) + wire_rows(inputs.live, {});
}

}  // namespace lem::bench
