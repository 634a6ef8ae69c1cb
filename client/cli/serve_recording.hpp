#pragma once

#include "client/cli/pmu_output.hpp"
#include "client/formats/playback.hpp"

namespace lem::cli {

struct RecordingToServe {
  std::string path;
  formats::PlaybackOptions playback;
  std::optional<std::uint64_t> count;  ///< of rows
  std::optional<std::chrono::nanoseconds> duration;
};

/// Serves a .lem file or a recorder's folder as C37.118, to its end.
void serve_recording(const RecordingToServe& recording, PmuOptions options);

}  // namespace lem::cli
