#include "client/formats/csv/units.hpp"

#include "client/formats/csv/encoding.hpp"
#include "client/formats/csv/names.hpp"
#include "client/formats/csv/numbers.hpp"
#include "client/formats/csv/zones.hpp"
#include "common/text/ascii.hpp"
#include "core/base/text.hpp"
#include "core/layout/kind.hpp"
#include "core/layout/name_words.hpp"

namespace lem::formats::csv {
namespace {

bool fits(WordRole unit, Kind kind) {
  using enum WordRole;
  if (is_angle(kind)) return unit == degrees || unit == radians;
  if (is_magnitude(kind)) return unit == per_unit || unit == (kind == Kind::voltage_magnitude ? volts : amperes);
  return unit == (kind == Kind::frequency ? hertz : hertz_a_second);
}

}  // namespace

std::string bare_unit(std::string_view cell) {
  const std::string text = from_code_page(std::string(cell)).value_or(std::string(cell));
  std::string_view unit = trim(text);
  if ((unit.starts_with('[') && unit.ends_with(']')) || (unit.starts_with('(') && unit.ends_with(')'))) {
    unit = trim(unit.substr(1, unit.size() - 2));
  }
  return is_missing(unit) || unit.find_first_not_of("-=_+") == std::string_view::npos ? "" : std::string(unit);
}

bool is_known_unit(std::string_view text) {
  constexpr std::size_t longest = 24;
  if (text.size() > longest) return false;
  // A name such as "V_" or "A:" has the words of a unit, and more.
  if (text.find_first_of("_:\t\r\n") != std::string_view::npos || printable(text) != text) return false;
  return unit_word(text).is_unit() ||
         is_one_of(text, {"mhz", "khz", "mrad", "rad/s", "%", "w", "kw", "mw", "var", "kvar", "mvar", "kva", "mva"});
}

bool are_units(std::span<const std::string> cells) {
  std::size_t known = 0;
  std::size_t others = 0;
  for (const std::string& cell : cells) {
    const std::string unit = bare_unit(cell);
    const bool is_of_time =
        time_unit_in(unit) || header_fixes_zone(unit) || to_lower(unit).find("yy") != std::string::npos;
    if (is_known_unit(unit)) {
      ++known;
    } else if (!unit.empty() && !is_of_time) {
      ++others;
    }
  }
  return known > others;
}

Channel with_unit(Channel channel, const std::string& unit) {
  if (unit.empty() || !channel.unit.empty()) return channel;
  channel.unit = unit;
  if (channel.kind != Kind::other && is_known_unit(unit) && !fits(unit_word(unit).role, channel.kind)) {
    channel.kind = Kind::other;
    channel.origin = KindOrigin::name;
  }
  return channel;
}

}  // namespace lem::formats::csv
