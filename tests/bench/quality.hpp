#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "client/analysis/comparison.hpp"

// The program behind `./run quality`, which makes the tables and the plot of docs/quality.md.
namespace lem::bench {

using analysis::Recording;

/// Recordings that are encoded one by one, and reported together.
struct Dataset {
  std::string name;
  std::vector<Recording> files;
  bool from_upmu = true;  ///< its device's C37.118 frames are known
};

struct Inputs {
  bool real = false;
  Dataset current;            ///< one current magnitude
  Dataset angle;              ///< one voltage angle, without times
  Dataset events;             ///< no files unless `real`
  Dataset device;             ///< always simulated
  Dataset live;               ///< one whole device; real if there is one
  std::vector<Dataset> grid;  ///< whole real devices; none unless `real`
};

/// What one codec makes of a dataset.
struct Result {
  double values = 0;
  double bytes = 0;
  double seconds = 0;
  std::vector<analysis::ChannelComparison> channels;  ///< of all files
  std::vector<analysis::Quality> magnitudes;          ///< those of the channels that belong to a phasor
  std::vector<double> unbalances;
  double largest_tve = 0;

  [[nodiscard]] double ratio() const { return 8 * values / bytes; }
  /// Against 74 bytes for 12 values: a C37.118 frame of six float phasors.
  [[nodiscard]] double device_ratio() const { return 74.0 / 12 * values / bytes; }
  [[nodiscard]] double largest_error() const;
  [[nodiscard]] std::size_t past_bound() const;
  // Medians over the channels.
  [[nodiscard]] double peaks() const;
  [[nodiscard]] double jump() const;
  [[nodiscard]] double ks() const;
};

enum class Codec { guarded, live, guarded_1, rounded, zfp, paper, lossless, zstd };

[[nodiscard]] std::string_view to_string(Codec codec);

/// `options` are those of `guarded`. They also give the peers their bounds, and every codec is held to them.
[[nodiscard]] Result run(Codec codec, const Dataset& dataset, const CodecOptions& options);

struct Wire {
  std::size_t block_size = 0;
  std::size_t frames = 0;
  std::size_t bytes = 0;           ///< all that the daemon sends to a subscriber that is there from the start
  std::size_t snapshot_bytes = 0;  ///< after the last row
  Rows decoded;
};

/// Plays a recording through the daemon's plan and framing, in simulated time. Without `max_latency`, all rows arrive
/// at once.
[[nodiscard]] Wire transmit(const Recording& recording, const CodecOptions& options, std::size_t max_count,
                            std::optional<std::chrono::nanoseconds> max_latency);

/// Markdown.
[[nodiscard]] std::string devices_tables(const Inputs& inputs);
[[nodiscard]] std::string targets_table(const Inputs& inputs);
[[nodiscard]] std::string peers_tables(const Inputs& inputs);
[[nodiscard]] std::string wire_table(const Inputs& inputs);

/// An SVG of ratio and texture against the largest error.
[[nodiscard]] std::string plot(const Dataset& dataset);

}  // namespace lem::bench
