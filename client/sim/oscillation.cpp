#include "client/sim/oscillation.hpp"

#include <fmt/core.h>

#include <charconv>
#include <numbers>

#include "common/text/quantities.hpp"
#include "core/base/text.hpp"
#include "core/guarded2/basis.hpp"
#include "lem/error.hpp"

namespace lem::sim {
namespace {

/// e to the power of -`exponent`, without libm.
double faded(double exponent) {
  constexpr int halvings = 20;
  if (exponent > 50) return 0;
  const double small = exponent / (1 << halvings);
  double value = 1 - small + small * small / 2;
  for (int i = 0; i < halvings; ++i) value *= value;
  return value;
}

double number_before(std::string_view text, std::string_view unit) {
  double value = 0;
  const auto [end, problem] = std::from_chars(text.begin(), text.end(), value);
  if (problem == std::errc{} && std::string_view(end, text.end()) == unit) return value;
  throw Error(ErrorKind::invalid, fmt::format("{} is not a number such as 1.5{}", quote(text), unit));
}

}  // namespace

double Oscillation::at(double seconds) const {
  const double since = seconds - start;
  if (since < 0 || since >= length) return 0;
  return size * faded(2 * std::numbers::pi * hertz * damping * since) * guarded2::on_circle(hertz * since).im;
}

Oscillation parse_oscillation(std::string_view text) {
  const auto next = [&text] {
    const std::string_view part = text.substr(0, text.find(','));
    text.remove_prefix(std::min(text.size(), part.size() + 1));
    return part;
  };
  const std::string_view hertz = next();
  Oscillation oscillation{number_before(hertz, hertz.ends_with("Hz") ? "Hz" : "")};
  while (!text.empty()) {
    const std::string_view part = next();
    const std::string_view value = part.substr(part.find('=') + 1);
    const auto seconds = [&] { return std::chrono::duration<double>(parse_duration(value)).count(); };
    if (part.starts_with("size=")) {
      oscillation.size = number_before(value, "%") / 100;
    } else if (part.starts_with("damping=")) {
      oscillation.damping = number_before(value, "%") / 100;
    } else if (part.starts_with("start=")) {
      oscillation.start = seconds();
    } else if (part.starts_with("length=")) {
      oscillation.length = seconds();
    } else {
      throw Error(ErrorKind::invalid, quote(part) + " does not begin with size=, start=, length= or damping=");
    }
  }
  return oscillation;
}

void validate(const Oscillation& oscillation, unsigned rate) {
  const auto require = [](bool holds, const std::string& rule) {
    if (!holds) throw Error(ErrorKind::invalid, "an oscillation's " + rule);
  };
  require(oscillation.hertz > 0 && oscillation.hertz < rate / 2.0,
          fmt::format("frequency must be above 0 and below half the rate, {} Hz", rate / 2.0));
  require(oscillation.size > 0 && oscillation.size <= 0.05, "size must be above 0% and at most 5%");
  require(oscillation.damping >= 0 && oscillation.damping < 1, "damping must be from 0% to below 100%");
}

}  // namespace lem::sim
