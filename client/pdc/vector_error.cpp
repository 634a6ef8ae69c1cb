#include "client/pdc/vector_error.hpp"

#include <fmt/core.h>

#include <cmath>
#include <complex>
#include <limits>
#include <map>
#include <numbers>

#include "core/base/text.hpp"
#include "core/layout/angle_unit.hpp"
#include "core/layout/phasors.hpp"

namespace lem::pdc {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();

double bound_at(const CodecSettings& codec, double value) {
  return codec.max_error ? codec.max_error->at(value) : codec.profile == Profile::lossless ? 0 : unbounded;
}

/// As a fraction. A phasor that is dead or missing has none.
double vector_error(const Layout& layout, Phasor phasor, double magnitude) {
  const CodecSettings& codec = layout.codecs[phasor.magnitude];
  const double size = codec.max_error && !codec.max_error->relative ? std::abs(magnitude) : 1;
  if (!(size > 0)) return 0;
  const double degree = one_degree(angle_unit_of(layout.schema.channels[phasor.angle]));
  const double stretch = bound_at(codec, size) / size;
  const double degrees = bound_at(layout.codecs[phasor.angle], 180 * degree) / degree;
  if (std::isinf(stretch + degrees)) return unbounded;
  return std::abs(std::polar(1 + stretch, std::min(degrees, 180.0) * std::numbers::pi / 180) - 1.0);
}

/// The gateway learns a rating that it is not given, and the stream's largest phasor of the kind stands in for that
/// here.
std::string remark_on_idle_phasors(const Layout& layout, const Rows& rows) {
  const std::vector<IdlePhasor> phasors = find_idle_phasors(layout);
  std::map<Kind, double> largest;
  for (const IdlePhasor& phasor : phasors)
    largest[phasor.kind] = std::max(largest[phasor.kind], rows.columns[phasor.magnitude].back());
  for (const IdlePhasor& phasor : phasors) {
    const double magnitude = rows.columns[phasor.magnitude].back();
    const IdleBounds bounds(phasor.kind, phasor.rating.value_or(largest[phasor.kind]));
    if (magnitude == 0 || !bounds.is_idle(magnitude)) continue;
    return fmt::format(
        "{} is under 5% of its rating, where its bounds allow {:.0f}% of total vector error, and C37.118 allows 1%; if "
        "it matters, set max_tve = \"1%\" and no rating for it in a [[channels]] rule of the gateway, or use --exact",
        quote(layout.schema.channels[phasor.magnitude].name), 100 * bounds.for_vector() / magnitude);
  }
  return {};
}

}  // namespace

std::string remark_on_vector_error(const Layout& layout, const Rows& rows) {
  double worst = 0.01 * (1 + 1e-9);
  std::string name;
  for (const Phasor phasor : find_phasors(layout.schema.channels)) {
    const double error = vector_error(layout, phasor, rows.columns[phasor.magnitude].back());
    if (error <= worst) continue;
    worst = error;
    name = layout.schema.channels[phasor.magnitude].name;
  }
  if (name.empty()) return remark_on_idle_phasors(layout, rows);
  return fmt::format(
      "the bounds of {} and its angle allow {} total vector error, and C37.118 allows 1%; set max_tve = \"1%\" in a "
      "[[channels]] rule of the gateway, or use --exact",
      quote(name), std::isinf(worst) ? "any" : fmt::format("{:.3g}% of", 100 * worst));
}

}  // namespace lem::pdc
