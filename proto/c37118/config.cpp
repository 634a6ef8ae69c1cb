#include "proto/c37118/config.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "core/base/text.hpp"

namespace lem::c37118 {
namespace {

constexpr double unit_divisor = 100'000;

bool is_continuation(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80;
}

bool is_utf8(std::string text) {
  std::erase_if(text, [](unsigned char byte) { return byte < ' ' || byte == 0x7F; });
  return printable(text) == text;
}

/// The standard asks for ASCII or UTF-8, but devices also send Latin-1, and cut a character in two at the field's end.
std::string to_utf8(std::string_view text, bool fills_field) {
  if (is_utf8(std::string(text))) return std::string(text);
  std::size_t last = text.size() - 1;
  while (last > 0 && is_continuation(text[last])) --last;
  const bool cut = fills_field && static_cast<unsigned char>(text[last]) >= 0xC2 && text.size() - last < 4;
  if (std::string whole(text.substr(0, last)); cut && is_utf8(whole)) return whole;
  std::string result;
  for (const char character : text) {
    const auto byte = static_cast<unsigned char>(character);
    if (byte >= 0x80) result += static_cast<char>(0xC0U | byte >> 6U);
    result += byte >= 0x80 ? static_cast<char>(byte & 0xBFU) : character;
  }
  return result;
}

std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

/// At most `size` bytes of UTF-8, in whole characters.
std::string_view first_bytes(std::string_view text, std::size_t size) {
  while (size > 0 && size < text.size() && is_continuation(text[size])) --size;
  return text.substr(0, size);
}

/// A zero byte ends a name.
std::string name_in(std::string_view field) {
  const std::string_view text = field.substr(0, field.find('\0'));
  const std::string name = printable(trimmed(to_utf8(text, text.size() == name_size)));
  return std::string(first_bytes(name, longest_name));
}

/// Text after a zero byte may be all that tells two stations apart, so it is kept, unless it is the rubbish of a buffer
/// that was never cleared.
std::string station_in(std::string field) {
  const std::string_view rest = std::string_view(field).substr(std::min(field.find('\0'), field.size()));
  if (std::ranges::all_of(rest, [](char byte) { return byte == '\0' || (byte >= ' ' && byte <= '~'); })) {
    const auto both_zero = [](char a, char b) { return a == '\0' && b == '\0'; };
    field.erase(std::ranges::unique(field, both_zero).begin(), field.end());
    std::ranges::replace(field, '\0', ' ');
  }
  return name_in(field);
}

double get_scale(ByteReader& in) {
  const double value = get_big<float>(in);
  if (!std::isfinite(value)) in.fail("has a scale or an offset that is not finite");
  return value;
}

Phasor phasor_of(const ChannelFields& fields, Format format, bool extended) {
  ByteReader in(fields.unit, "a configuration frame");
  Phasor phasor{name_in(fields.names.at(0))};
  if (extended) {
    phasor.current = (in.take(4)[2] & 8U) != 0;
    phasor.scale = get_scale(in);
    phasor.offset = get_scale(in);
    if (format.float_phasors && phasor.scale == 0) phasor.scale = 1;  // left unset, as CFG-2 allows
    return phasor;
  }
  const auto unit = get_big<std::uint32_t>(in);
  phasor.current = unit >> 24U == 1;
  if (format.float_phasors) return phasor;
  phasor.scale = unit & 0xFFFFFFU;
  phasor.divisor = unit_divisor;
  return phasor;
}

Analog analog_of(const ChannelFields& fields, bool extended) {
  Analog analog{name_in(fields.names.at(0))};
  if (!extended) return analog;  // the standard leaves the meaning of this scale to the user
  ByteReader in(fields.unit, "a configuration frame");
  analog.scale = get_scale(in);
  analog.offset = get_scale(in);
  if (analog.scale == 0) analog.scale = 1;
  return analog;
}

Pmu pmu_of(const PmuFields& fields, bool extended) {
  Pmu pmu{.station = station_in(fields.station),
          .id = fields.id,
          .format = Format::of(fields.format),
          .digital_words = fields.digitals.size(),
          .nominal_hz = (fields.nominal & 1U) != 0 ? 50.0 : 60.0,
          .change_count = fields.change_count,
          .global_id = fields.global_id};
  for (const ChannelFields& phasor : fields.phasors) pmu.phasors.push_back(phasor_of(phasor, pmu.format, extended));
  for (const ChannelFields& analog : fields.analogs) pmu.analogs.push_back(analog_of(analog, extended));
  return pmu;
}

std::string field_of(std::string_view name, bool extended) {
  std::string field(first_bytes(name, extended ? std::size_t{255} : name_size));
  if (!extended) field.resize(name_size, ' ');
  return field;
}

Bytes unit_of(const Phasor& phasor, bool extended) {
  const double scale = phasor.scale / phasor.divisor;
  Bytes out;
  if (extended) {
    put_big<std::uint32_t>(out, phasor.current ? 0x0C00 : 0x0400);
    put_big(out, static_cast<float>(scale));
    put_big(out, static_cast<float>(phasor.offset));
  } else {
    const auto unit = static_cast<std::uint32_t>(std::clamp(std::round(scale * unit_divisor), 0.0, double{0xFFFFFF}));
    put_big<std::uint32_t>(out, (phasor.current ? 1U << 24U : 0) | unit);
  }
  return out;
}

Bytes unit_of(const Analog& analog, bool extended) {
  Bytes out;
  extended ? put_big(out, static_cast<float>(analog.scale)) : put_big<std::uint32_t>(out, 1);
  if (extended) put_big(out, static_cast<float>(analog.offset));
  return out;
}

PmuFields fields_of(const Pmu& pmu, bool extended) {
  PmuFields fields{.station = field_of(pmu.station, extended),
                   .id = pmu.id,
                   .format = pmu.format.bits(),
                   .nominal = pmu.nominal_hz == 50 ? std::uint16_t{1} : std::uint16_t{0},
                   .change_count = pmu.change_count};
  for (const Phasor& phasor : pmu.phasors)
    fields.phasors.push_back({{field_of(phasor.name, extended)}, unit_of(phasor, extended)});
  for (const Analog& analog : pmu.analogs)
    fields.analogs.push_back({{field_of(analog.name, extended)}, unit_of(analog, extended)});
  for (std::size_t word = 1; word <= pmu.digital_words; ++word) {
    ChannelFields& digital = fields.digitals.emplace_back(ChannelFields{.unit = {0, 0, 0xFF, 0xFF}});
    for (std::size_t bit = 0; bit < bits_in_a_word; ++bit)
      digital.names.push_back(field_of(fmt::format("D{} BIT {}", word, bit), extended));
  }
  if (!extended) return fields;
  fields.global_id = pmu.global_id;
  Bytes site;
  for (int coordinate = 0; coordinate < 3; ++coordinate) put_big(site, std::numeric_limits<float>::infinity());
  site.push_back('M');
  std::ranges::copy(site, fields.site.begin());
  return fields;
}

}  // namespace

std::size_t Pmu::data_size() const {
  return 2 + phasors.size() * (format.float_phasors ? 8 : 4) + (format.float_frequency ? 8 : 4) +
         analogs.size() * (format.float_analogs ? 4 : 2) + 2 * digital_words;
}

std::size_t Config::data_size() const {
  std::size_t size = 0;
  for (const Pmu& pmu : pmus) size += pmu.data_size();
  return size;
}

Config meaning_of(const ConfigFrame& frame) {
  Config config{frame.id, frame.time_base & 0xFFFFFFU, {}, frame.data_rate};
  for (const PmuFields& pmu : frame.pmus) config.pmus.push_back(pmu_of(pmu, frame.extended));
  return config;
}

ConfigFrame frame_of(const Config& config, bool extended) {
  ConfigFrame frame{extended,        extended ? Version::of_2011 : Version::of_2005, config.id, config.time_base, {},
                    config.data_rate};
  for (const Pmu& pmu : config.pmus) frame.pmus.push_back(fields_of(pmu, extended));
  return frame;
}

ConfigFrame other_form(const ConfigFrame& frame) {
  ConfigFrame other = frame_of(meaning_of(frame), !frame.extended);
  for (std::size_t i = 0; i < other.pmus.size(); ++i) {
    other.pmus[i].digitals = frame.pmus[i].digitals;
    for (ChannelFields& digital : other.pmus[i].digitals) {
      for (std::string& name : digital.names) name = field_of(name_in(name), other.extended);
    }
  }
  return other;
}

std::optional<Config> ConfigReader::add(const Frame& frame) {
  const bool extended = frame.type() == FrameType::cfg3;
  ByteReader in(frame.body(), "a configuration frame");
  const std::uint16_t index = extended ? get_big<std::uint16_t>(in) : 0;
  if (index <= 1) {
    frames_.clear();
    fragments_.clear();
    next_fragment_ = 1;
  }
  const bool in_turn = index == 0 || index == next_fragment_ || (index == last_fragment && next_fragment_ > 1);
  const bool last = index == 0 || index == last_fragment;
  next_fragment_ = in_turn && !last ? static_cast<std::uint16_t>(index + 1) : 1;
  if (!in_turn) in.fail("is a fragment out of turn");
  if (frames_.size() + frame.bytes().size() > max_size)
    throw Error(ErrorKind::too_large, "a configuration is over 1 MiB");
  put_bytes(frames_, frame.bytes());
  put_bytes(fragments_, in.rest());
  if (!last) return std::nullopt;
  fields_ = {extended, frame.version(), frame.id()};
  get_body(fragments_, fields_);
  return meaning_of(fields_);
}

std::optional<Config> find_config(ByteView frames) try {
  Splitter splitter;
  splitter.feed(frames);
  splitter.finish();
  ConfigReader reader;
  std::optional<Config> config;
  while (const auto frame = splitter.next()) {
    if (frame->is_config()) config = reader.add(*frame);
  }
  return config;
} catch (const Error&) {
  return std::nullopt;
}

std::string short_name(std::string_view name) {
  return std::string(trimmed(first_bytes(name, name_size)));
}

bool gives_config(const Frame& frame) try {
  return frame.is_config() && ConfigReader().add(frame);
} catch (const Error&) {
  return false;
}

void put_config(Bytes& out, FrameType type, const Config& config, FrameTime time) {
  put_config(out, type, frame_of(config, type == FrameType::cfg3), time);
}

}  // namespace lem::c37118
