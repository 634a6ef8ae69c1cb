#pragma once

#include <bit>
#include <cmath>

#include "lem/settings.hpp"

namespace lem::test {

/// Whether a channel with these settings may give `decoded` for `original`.
inline bool keeps_promise(const CodecSettings& codec, double original, double decoded) {
  if (std::bit_cast<std::uint64_t>(original) == std::bit_cast<std::uint64_t>(decoded)) return true;
  if (codec.profile == Profile::lossless || !std::isfinite(original) || !std::isfinite(decoded)) return false;
  return codec.profile == Profile::paper || std::abs(decoded - original) <= codec.max_error->at(original);
}

}  // namespace lem::test
