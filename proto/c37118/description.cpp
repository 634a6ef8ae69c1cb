#include "proto/c37118/description.hpp"

#include "core/layout/provenance.hpp"

namespace lem::c37118 {
namespace {

/// The first byte, which says that the rest is of C37.118 and has this layout.
constexpr std::uint8_t format_number = 1;
constexpr std::array forms{&Description::cfg2, &Description::cfg3};

using Group = std::vector<ChannelFields> PmuFields::*;

Group group_of(Role role) {
  if (role == Role::magnitude) return &PmuFields::phasors;
  if (role == Role::analog) return &PmuFields::analogs;
  return role == Role::digital ? &PmuFields::digitals : nullptr;
}

Bytes channel_part(const Description& description, Role role, std::size_t index) {
  Bytes out{static_cast<std::uint8_t>(role)};
  put_varint(out, index);
  const Group group = group_of(role);
  for (const auto form : forms) {
    if (group == nullptr || !(description.*form)) continue;
    const ChannelFields& fields = ((description.*form)->pmus.at(0).*group).at(index);
    for (const std::string& name : fields.names) put_sized(out, as_bytes(name));
    put_sized(out, fields.unit);
  }
  return out;
}

Bytes stream_part(const Description& description) {
  Bytes out{format_number, static_cast<std::uint8_t>(description.data_version)};
  put_varint(out, description.place);
  for (const auto form : forms) {
    std::optional<ConfigFrame> frame = description.*form;
    out.push_back(frame ? static_cast<std::uint8_t>(frame->version) : 0);
    if (!frame) continue;
    PmuFields& pmu = frame->pmus.at(0);
    pmu.phasors = pmu.analogs = pmu.digitals = {};
    put_varint(out, static_cast<std::uint64_t>(frame->id));
    Bytes body;
    put_body(body, *frame);
    put_sized(out, body);
  }
  return out;
}

Description read_stream_part(ByteView bytes) {
  ByteReader in(bytes, "a device's configuration");
  if (in.fixed<std::uint8_t>() != format_number) in.fail("is of another kind");
  Description description;
  description.data_version = in.varint(2, "a version") == 2 ? Version::of_2011 : Version::of_2005;
  description.place = in.varint(max_pmus, "a place");
  for (const auto form : forms) {
    const auto version = in.varint(2, "a version");
    if (version == 0) continue;
    ConfigFrame frame{form == &Description::cfg3, static_cast<Version>(version),
                      static_cast<IdCode>(in.varint(0xFFFF, "an IDCODE"))};
    get_body(in.sized(), frame);
    PmuFields& pmu = frame.pmus[0];
    if (frame.pmus.size() != 1 || pmu.phasors.size() + pmu.analogs.size() + pmu.digitals.size() != 0)
      in.fail("holds more than one PMU without channels");
    description.*form = std::move(frame);
  }
  if (!description.cfg2 && !description.cfg3) in.fail("is empty");
  if (description.cfg2 &&
      Format::of(description.cfg2->pmus[0].format) != Format::of(description.fullest().pmus[0].format))
    in.fail("has two formats");
  return description;
}

/// Adds the channels to `description`. Returns their roles, or none if one has no place.
std::vector<Role> read_channel_parts(const Schema& schema, Description& description) {
  std::vector<Role> roles;
  std::optional<std::uint64_t> open_phasor;
  for (const Channel& channel : schema.channels) {
    if (channel.device.empty()) return {};
    ByteReader in(channel.device, "a channel's configuration");
    const auto role = static_cast<Role>(in.varint(static_cast<std::uint64_t>(Role::time_quality), "a role"));
    const std::uint64_t index = in.varint();
    if (role == Role::angle ? open_phasor != index : open_phasor.has_value()) return {};
    open_phasor = role == Role::magnitude ? std::optional(index) : std::nullopt;
    roles.push_back(role);
    const Group group = group_of(role);
    for (const auto form : forms) {
      if (group == nullptr || !(description.*form)) continue;
      ChannelFields& fields = ((description.*form)->pmus[0].*group).emplace_back();
      while (fields.names.size() < (role == Role::digital ? bits_in_a_word : 1))
        fields.names.emplace_back(as_text(in.sized()));
      put_bytes(fields.unit, in.sized());
    }
  }
  return open_phasor ? std::vector<Role>() : roles;
}

/// Throws unless a device could have sent `frame`.
void check(const ConfigFrame& frame) {
  Bytes body;
  put_body(body, frame);
  ConfigFrame read = frame;
  get_body(body, read);
  if (read != frame) throw Error(ErrorKind::corrupt, "a device's configuration has fields of the wrong size");
  static_cast<void>(meaning_of(frame));
}

}  // namespace

void describe(Schema& schema, const Description& description) {
  const PmuFields& pmu = description.fullest().pmus.at(0);
  std::size_t next = 0;
  const auto add = [&](Role role, std::size_t index) {
    schema.channels.at(next++).device = channel_part(description, role, index);
  };
  for (std::size_t i = 0; i < pmu.phasors.size(); ++i) {
    add(Role::magnitude, i);
    add(Role::angle, i);
  }
  add(Role::frequency, 0);
  add(Role::rocof, 0);
  for (std::size_t i = 0; i < pmu.analogs.size(); ++i) add(Role::analog, i);
  for (std::size_t i = 0; i < pmu.digitals.size(); ++i) add(Role::digital, i);
  add(Role::time_quality, 0);
  schema.device = stream_part(description);
  if (device_bytes(schema) > max_device_bytes) forget_device(schema);
}

std::optional<Described> find_description(const Schema& schema) try {
  if (schema.device.empty()) return std::nullopt;
  const Description bare = read_stream_part(schema.device);
  Described found{bare};
  found.roles = read_channel_parts(schema, found.description);
  if (found.roles.empty()) found.description = bare;
  for (const auto form : forms) {
    if (found.description.*form) check(*(found.description.*form));
  }
  return found;
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace lem::c37118
