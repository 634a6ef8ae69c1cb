#pragma once

#include "lem/rows.hpp"

namespace lem {

[[nodiscard]] constexpr bool is_magnitude(Kind kind) {
  return kind == Kind::voltage_magnitude || kind == Kind::current_magnitude;
}
[[nodiscard]] constexpr bool is_angle(Kind kind) {
  return kind == Kind::voltage_angle || kind == Kind::current_angle;
}

/// What codec version 1, which has no kind for the rate of change of frequency, makes of a kind or a schema.
[[nodiscard]] constexpr Kind for_version_1(Kind kind) {
  return kind == Kind::rocof ? Kind::other : kind;
}
[[nodiscard]] Schema for_version_1(Schema schema);

/// What the names of a phasor's magnitude and angle have in common.
[[nodiscard]] std::string phasor_stem(std::string_view name);

}  // namespace lem
