#include "core/layout/phasors.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "core/layout/groups.hpp"
#include "core/layout/kind.hpp"

namespace lem {
namespace {

Kind angle_of(Kind magnitude) {
  return magnitude == Kind::voltage_magnitude ? Kind::voltage_angle : Kind::current_angle;
}

}  // namespace

std::vector<Phasor> find_phasors(std::span<const Channel> channels) {
  std::map<std::pair<Kind, std::string>, std::size_t> angles;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (is_angle(channels[i].kind)) angles.emplace(std::pair(channels[i].kind, phasor_stem(channels[i].name)), i);
  }
  std::vector<Phasor> phasors;
  std::vector<bool> paired(channels.size());
  const auto pair = [&](std::size_t magnitude, std::size_t angle) {
    phasors.push_back({magnitude, angle});
    paired[magnitude] = paired[angle] = true;
  };
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (!is_magnitude(channels[i].kind)) continue;
    if (const auto angle = angles.extract({angle_of(channels[i].kind), phasor_stem(channels[i].name)}))
      pair(i, angle.mapped());
  }
  const auto is_telling = [&](std::size_t i) { return kind_from_name(channels[i].name) != Kind::other; };
  for (std::size_t i = 0; i + 1 < channels.size(); ++i) {
    const bool fits = is_magnitude(channels[i].kind) && channels[i + 1].kind == angle_of(channels[i].kind);
    if (fits && !paired[i] && !paired[i + 1] && !(is_telling(i) && is_telling(i + 1))) pair(i, i + 1);
  }
  std::ranges::sort(phasors, {}, &Phasor::magnitude);
  return phasors;
}

std::vector<IdlePhasor> find_idle_phasors(const Layout& layout) {
  const auto allows = [](const CodecSettings& codec) {
    return codec.may_idle && codec.profile == Profile::guarded && is_version_2(codec);
  };
  std::vector<IdlePhasor> found;
  for (const Phasor phasor : find_phasors(layout.schema.channels)) {
    const CodecSettings& magnitude = layout.codecs[phasor.magnitude];
    const CodecSettings& angle = layout.codecs[phasor.angle];
    if (!allows(magnitude) || !allows(angle) || !angle.range || angle.range->width() != 360) continue;
    found.push_back(
        {phasor, layout.schema.channels[phasor.magnitude].kind, magnitude.rating ? magnitude.rating : angle.rating});
  }
  return found;
}

double IdleBounds::for_angle(double magnitude) const {
  // The squared vector error is that of the magnitude plus that of a chord, whose radius is the geometric mean of the
  // original and the decoded magnitude. A chord is shorter than its arc.
  const double chord = 0.91 * vector_;
  const double radius = std::sqrt(magnitude * (magnitude + for_magnitude()));
  return 2 * radius <= chord ? 180 : chord / radius * (180 / std::numbers::pi);
}

}  // namespace lem
