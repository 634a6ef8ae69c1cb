#pragma once

#include <algorithm>
#include <functional>

#include "client/formats/base/endpoint.hpp"

namespace lem::formats::capture {

enum class Loss : std::uint8_t {
  snapped,           ///< packets of which the capture kept only the start
  fragments,         ///< IP datagrams that lack a fragment
  hole,              ///< stretches of TCP that the capture lacks
  bad_frame,         ///< stretches of bytes that are no frame
  bad_config,        ///< configuration frames that make no sense
  no_configuration,  ///< data frames
};

using ReportLoss = std::function<void(const Host& sender, Loss, std::uint64_t count)>;

/// The entry of a map that has gone unused for longest, which is the one to lose when the map is full.
template <class Map>
[[nodiscard]] auto stalest(Map& map) {
  return std::ranges::min_element(map, {}, [](const auto& entry) { return entry.second.last_used; });
}

}  // namespace lem::formats::capture
