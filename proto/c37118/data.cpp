#include "proto/c37118/data.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <numbers>
#include <set>

namespace lem::c37118 {
namespace {

constexpr double degrees = 180 / std::numbers::pi;
constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr std::int16_t missing_mark = -32768;
constexpr std::uint32_t usual_nan = 0x7FC0'0000;
constexpr double angle_steps = 10'000;  // in a radian

/// L1 to C3 give the µPMU's own names, such as L1MAG.
std::string part_name(const std::string& phasor, std::string_view part) {
  const bool joined =
      phasor.size() == 2 && (phasor[0] == 'L' || phasor[0] == 'C') && phasor[1] >= '1' && phasor[1] <= '3';
  return fmt::format("{}{}{}", phasor, joined ? "" : "_", part);
}

double get_marked(ByteReader& in) {
  const auto value = get_big<std::int16_t>(in);
  return value == missing_mark ? missing : value;
}

/// A NaN that holds four bytes of a frame. No float widens to one, since its lowest bit is set.
double boxed(std::uint32_t bits) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(missing) | std::uint64_t{bits} << 1U | 1U);
}

std::optional<std::uint32_t> unboxed(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return std::isnan(value) && (bits & 1U) != 0 ? std::optional(static_cast<std::uint32_t>(bits >> 1U)) : std::nullopt;
}

bool is_nan(std::uint32_t bits) {
  return std::isnan(std::bit_cast<float>(bits));
}

/// Whether the four bytes of an integer phasor say that it is missing.
bool has_mark(std::uint32_t bits, Format format) {
  return (bits & 0xFFFFU) == 0x8000 || (!format.polar && bits >> 16U == 0x8000);
}

std::uint32_t usual_mark(Format format) {
  return format.polar ? 0x0000'8000 : 0x8000'8000;
}

/// Widening would change a signalling NaN.
double get_float(ByteReader& in) {
  constexpr std::uint32_t quiet_bit = 0x0040'0000;
  const auto bits = get_big<std::uint32_t>(in);
  return is_nan(bits) && (bits & quiet_bit) == 0 ? boxed(bits) : std::bit_cast<float>(bits);
}

std::pair<double, double> to_polar(double real, double imaginary) {
  return {std::sqrt(real * real + imaginary * imaginary), std::atan2(imaginary, real)};
}

/// The raw magnitude, and the raw angle in radians.
std::pair<double, double> get_phasor(ByteReader& in, Format format) {
  if (format.float_phasors && format.polar) return {get_float(in), get_float(in)};
  const auto bits = get_big<std::uint32_t>(in);
  if (format.float_phasors) {
    const auto more = get_big<std::uint32_t>(in);
    if (bits == usual_nan && more == usual_nan) return {missing, missing};
    if (is_nan(bits) || is_nan(more)) return {boxed(bits), boxed(more)};
    return to_polar(std::bit_cast<float>(bits), std::bit_cast<float>(more));
  }
  if (bits == usual_mark(format)) return {missing, missing};
  if (has_mark(bits, format)) return {boxed(bits), missing};
  const double second = static_cast<std::int16_t>(bits);
  return format.polar ? std::pair<double, double>(bits >> 16U, second / angle_steps)
                      : to_polar(static_cast<std::int16_t>(bits >> 16U), second);
}

void get_block(ByteReader& in, const Pmu& pmu, std::uint8_t quality, Rows& rows) {
  const Format format = pmu.format;
  auto column = rows.columns.begin();
  const auto add = [&](double value) { (column++)->push_back(value); };
  rows.status.push_back(get_big<std::uint16_t>(in));
  for (const Phasor& phasor : pmu.phasors) {
    const auto [magnitude, angle] = get_phasor(in, format);
    add(phasor.divisor == 1 ? magnitude * phasor.scale : magnitude * phasor.scale / phasor.divisor);
    add((angle - phasor.offset) * degrees);
  }
  add(format.float_frequency ? get_float(in) : (pmu.nominal_hz * 1000 + get_marked(in)) / 1000);
  add(format.float_frequency ? get_float(in) : get_marked(in) / 100);
  for (const Analog& analog : pmu.analogs) {
    const double raw = format.float_analogs ? get_float(in) : get_big<std::int16_t>(in);
    // -32768 may be a true reading of an analog, so it counts as missing only where STAT says so too.
    const bool absent = !format.float_analogs && raw == missing_mark && rows.status.back() >> 14U == 2;
    add(absent ? missing : analog.offset == 0 ? raw * analog.scale : raw * analog.scale + analog.offset);
  }
  for (std::size_t word = 0; word < pmu.digital_words; ++word) add(get_big<std::uint16_t>(in));
  add(quality);
}

void put_float(Bytes& out, double value) {
  constexpr double largest = std::numeric_limits<float>::max();
  if (const auto bits = unboxed(value)) return put_big(out, is_nan(*bits) ? *bits : usual_nan);
  put_big(out, static_cast<float>(std::isfinite(value) ? std::clamp(value, -largest, largest) : value));
}

/// Only an analog can have the mark of a missing value as a true one.
void put_number(Bytes& out, double value, bool as_float, double least = missing_mark + 1) {
  if (as_float) return put_float(out, value);
  put_big(out,
          std::isnan(value) ? missing_mark : static_cast<std::int16_t>(std::clamp(std::round(value), least, 32767.0)));
}

void put_unsigned(Bytes& out, double value) {
  put_big(out, static_cast<std::uint16_t>(std::isnan(value) ? 0 : std::clamp(std::round(value), 0.0, 65535.0)));
}

/// For all formats but polar floats. Boxed bits may be those of another format, and then say nothing here.
void put_missing_phasor(Bytes& out, Format format, double magnitude, double angle) {
  const auto first = unboxed(magnitude);
  const auto second = unboxed(angle);
  if (!format.float_phasors) return put_big(out, first && has_mark(*first, format) ? *first : usual_mark(format));
  const bool fits = first && second && (is_nan(*first) || is_nan(*second));
  put_big(out, fits ? *first : usual_nan);
  put_big(out, fits ? *second : usual_nan);
}

/// `zero` for what is no more than the rounding error of an angle of `size`.
double without_rounding(double value, double size, double zero = 0) {
  return std::abs(value) < 4 * std::numeric_limits<double>::epsilon() * std::abs(size) ? zero : value;
}

void put_phasor(Bytes& out, Format format, const Phasor& phasor, double magnitude, double angle, Angles angles) {
  if (!(format.polar && format.float_phasors) && (std::isnan(magnitude) || std::isnan(angle)))
    return put_missing_phasor(out, format, magnitude, angle);
  if (phasor.scale != 0) magnitude = magnitude * phasor.divisor / phasor.scale;
  angle /= degrees;
  if (phasor.offset != 0) angle = without_rounding(angle + phasor.offset, phasor.offset);
  // Float32's own π is a hair above the true one, and is left as it is.
  if (angles == Angles::wrapped && std::abs(angle) > 3.1415928) angle = std::remainder(angle, 2 * std::numbers::pi);
  if (!format.polar) {
    put_number(out, magnitude * without_rounding(std::cos(angle), angle), format.float_phasors);
    put_number(out, magnitude * without_rounding(std::sin(angle), angle, std::copysign(0.0, angle)),
               format.float_phasors);
  } else {
    format.float_phasors ? put_float(out, magnitude) : put_unsigned(out, magnitude);
    put_number(out, format.float_phasors ? angle : angle * angle_steps, format.float_phasors);
  }
}

}  // namespace

Schema schema_of(const Pmu& pmu) {
  Schema schema{.has_status = true};
  std::set<std::string> taken;
  const auto add = [&](const std::string& name, Kind kind, const char* unit) {
    std::string distinct = name;
    for (int copy = 2; !taken.insert(distinct).second; ++copy) distinct = fmt::format("{}_{}", name, copy);
    schema.channels.push_back({distinct, kind, unit});
  };
  for (std::size_t i = 0; i < pmu.phasors.size(); ++i) {
    const Phasor& phasor = pmu.phasors[i];
    const std::string name = phasor.name.empty() ? fmt::format("PHASOR{}", i + 1) : phasor.name;
    add(part_name(name, "MAG"), phasor.current ? Kind::current_magnitude : Kind::voltage_magnitude,
        phasor.current ? "A" : "V");
    add(part_name(name, "ANG"), phasor.current ? Kind::current_angle : Kind::voltage_angle, "deg");
  }
  add("FREQ", Kind::frequency, "Hz");
  add("DFREQ", Kind::rocof, "Hz/s");
  for (std::size_t i = 0; i < pmu.analogs.size(); ++i) {
    add(pmu.analogs[i].name.empty() ? fmt::format("ANALOG{}", i + 1) : pmu.analogs[i].name, Kind::other, "");
  }
  for (std::size_t word = 0; word < pmu.digital_words; ++word) add(fmt::format("DIGITAL{}", word + 1), Kind::other, "");
  add(std::string(time_quality_channel), Kind::other, "");
  return schema;
}

void get_data(const Config& config, const Frame& frame, std::span<Rows> rows) {
  const FrameTime time = frame.time();
  ByteReader in(frame.body(), "a data frame");
  for (std::size_t i = 0; i < config.pmus.size(); ++i) {
    rows[i].times.push_back(time.to_time(config.time_base));
    get_block(in, config.pmus[i], time.quality, rows[i]);
  }
}

void put_block(Bytes& body, const Pmu& pmu, Status status, std::span<const double> values, Angles angles) {
  const Format format = pmu.format;
  std::size_t next = 0;
  put_big(body, static_cast<std::uint16_t>(status));
  for (const Phasor& phasor : pmu.phasors) {
    put_phasor(body, format, phasor, values[next], values[next + 1], angles);
    next += 2;
  }
  put_number(body, format.float_frequency ? values[next] : (values[next] - pmu.nominal_hz) * 1000,
             format.float_frequency);
  put_number(body, values[next + 1] * (format.float_frequency ? 1 : 100), format.float_frequency);
  next += 2;
  for (const Analog& analog : pmu.analogs)
    put_number(body, (values[next++] - analog.offset) / analog.scale, format.float_analogs, missing_mark);
  for (std::size_t word = 0; word < pmu.digital_words; ++word) put_unsigned(body, values[next++]);
}

}  // namespace lem::c37118
