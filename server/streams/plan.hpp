#pragma once

#include <span>
#include <string>
#include <vector>

#include "server/config/config.hpp"

namespace lem::server {

/// What the rules say for one stream.
struct EncodingPlan {
  Layout layout;
  CodecVersion codec_version = CodecVersion::v2;  ///< that the rules ask for, which the originals follow too
  Duration max_latency{};
  /// How long a row may wait in the encoder: `max_latency`, less the time to encode and send it.
  Duration hold{};
  /// How long rows may be left in a socket without costing a block its time to fill; zero if that would save nothing.
  Duration batching{};
  std::vector<std::string> warnings;

  bool operator==(const EncodingPlan&) const = default;
};

/// `rate` is in rows a second, or 0 if it is unknown. Throws if the rules give no valid layout for `schema`.
[[nodiscard]] EncodingPlan make_plan(const Rules& rules, const std::string& stream, const Schema& schema, double rate);

/// The chosen channels of `layout` with their block sizes, all lossless.
[[nodiscard]] Layout lossless_layout(const Layout& layout, CodecVersion version);

/// Rows a second, by the median step between `times`; 0 if they do not advance.
[[nodiscard]] double estimate_rate(std::span<const Timestamp> times);

}  // namespace lem::server
