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

/// The raw magnitude, and the raw angle in radians.
std::pair<double, double> get_phasor(ByteReader& in, Format format) {
  if (format.polar && !format.float_phasors) {
    const double magnitude = get_big<std::uint16_t>(in);
    const double angle = get_marked(in);
    return {std::isnan(angle) ? missing : magnitude, angle / angle_steps};
  }
  const double first = format.float_phasors ? get_big<float>(in) : get_marked(in);
  const double second = format.float_phasors ? get_big<float>(in) : get_marked(in);
  if (format.polar) return {first, second};
  return {std::sqrt(first * first + second * second), std::atan2(second, first)};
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
  add(format.float_frequency ? get_big<float>(in) : (pmu.nominal_hz * 1000 + get_marked(in)) / 1000);
  add(format.float_frequency ? get_big<float>(in) : get_marked(in) / 100);
  for (const Analog& analog : pmu.analogs) {
    const double raw = format.float_analogs ? get_big<float>(in) : static_cast<float>(get_big<std::int16_t>(in));
    // -32768 may be a true reading of an analog, so it counts as missing only where STAT says so too.
    const bool absent = !format.float_analogs && raw == missing_mark && rows.status.back() >> 14U == 2;
    add(absent ? missing : analog.offset == 0 ? raw * analog.scale : raw * analog.scale + analog.offset);
  }
  for (std::size_t word = 0; word < pmu.digital_words; ++word) add(get_big<std::uint16_t>(in));
  add(quality);
}

void put_number(Bytes& out, double value, bool as_float) {
  if (as_float) {
    constexpr double largest = std::numeric_limits<float>::max();
    put_big(out, static_cast<float>(std::isfinite(value) ? std::clamp(value, -largest, largest) : value));
  } else {
    put_big(out, std::isnan(value) ? missing_mark
                                   : static_cast<std::int16_t>(std::clamp(std::round(value), -32767.0, 32767.0)));
  }
}

void put_unsigned(Bytes& out, double value) {
  put_big(out, static_cast<std::uint16_t>(std::isnan(value) ? 0 : std::clamp(std::round(value), 0.0, 65535.0)));
}

void put_phasor(Bytes& out, Format format, const Phasor& phasor, double magnitude, double angle) {
  magnitude = magnitude * phasor.divisor / phasor.scale;
  angle = angle / degrees + phasor.offset;
  // Float32's own π is a hair above the true one, and is left as it is.
  if (std::abs(angle) > 3.1415928) angle = std::remainder(angle, 2 * std::numbers::pi);
  if (!format.polar) {
    put_number(out, magnitude * std::cos(angle), format.float_phasors);
    put_number(out, magnitude * std::sin(angle), format.float_phasors);
  } else if (format.float_phasors) {
    put_number(out, magnitude, true);
    put_number(out, angle, true);
  } else {
    put_unsigned(out, magnitude);
    put_number(out, std::isnan(magnitude) ? missing : angle * angle_steps, false);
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

void put_block(Bytes& body, const Pmu& pmu, Status status, std::span<const double> values) {
  const Format format = pmu.format;
  std::size_t next = 0;
  put_big(body, static_cast<std::uint16_t>(status));
  for (const Phasor& phasor : pmu.phasors) {
    put_phasor(body, format, phasor, values[next], values[next + 1]);
    next += 2;
  }
  put_number(body, format.float_frequency ? values[next] : (values[next] - pmu.nominal_hz) * 1000,
             format.float_frequency);
  put_number(body, values[next + 1] * (format.float_frequency ? 1 : 100), format.float_frequency);
  next += 2;
  for (const Analog& analog : pmu.analogs)
    put_number(body, (values[next++] - analog.offset) / analog.scale, format.float_analogs);
  for (std::size_t word = 0; word < pmu.digital_words; ++word) put_unsigned(body, values[next++]);
}

}  // namespace lem::c37118
