#include "server/devices/identity/notes.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/base/text.hpp"
#include "proto/native/stream_name.hpp"

namespace lem::server {
namespace {

enum class NoteType : std::uint8_t { sender = 1, pmu = 2 };

void put_text(Bytes& out, std::string_view text) {
  put_sized(out, as_bytes(text));
}

std::string get_text(ByteReader& in) {
  return std::string(as_text(in.sized()));
}

void put_route(Bytes& out, const Route& route) {
  put_text(out, route.origin);
  put_fixed(out, route.id);
}

Route get_route(ByteReader& in) {
  return {get_text(in), in.fixed<c37118::IdCode>()};
}

void put_sighting(Bytes& out, const Sighting& sighting) {
  const PmuDescription& pmu = sighting.pmu;
  put_route(out, sighting.route);
  put_text(out, pmu.station);
  put_text(out, pmu.short_station);
  put_fixed(out, pmu.id);
  put_fixed(out, pmu.global_id);
  out.push_back(pmu.extended ? 1 : 0);
  put_fixed(out, std::array{pmu.channels, pmu.short_channels, pmu.encoding});
  put_fixed(out, pmu.change_count);
  put_fixed(out, sighting.place);
  put_fixed(out, sighting.port);
}

Sighting get_sighting(ByteReader& in) {
  return {get_route(in),
          {get_text(in), get_text(in), in.fixed<c37118::IdCode>(), in.fixed<c37118::GlobalId>(),
           in.fixed<std::uint8_t>() != 0, in.fixed<std::uint32_t>(), in.fixed<std::uint32_t>(),
           in.fixed<std::uint32_t>(), in.fixed<std::uint16_t>()},
          in.fixed<std::uint32_t>(),
          in.fixed<std::uint16_t>()};
}

// A name that the registry refuses would keep its device out for ever, so such a note counts as damaged.
PmuNote get_pmu_note(ByteReader& in) {
  PmuNote note{get_text(in), get_text(in)};
  native::check_stream_name(note.stream);
  note.standing = static_cast<PmuNote::Standing>(in.varint(3, "the standing"));
  if (const auto level = in.fixed<double>(); std::isfinite(level)) note.level = level;
  note.labels.resize(in.varint(max_channels, "the channels"));
  for (std::string& label : note.labels) {
    label = get_text(in);
    if (label.size() > c37118::longest_name || printable(label) != label) in.fail("has an impossible channel name");
  }
  note.sightings.resize(in.varint(PmuNote::max_sightings, "the routes"));
  if (note.sightings.empty()) in.fail("has no route");
  for (Sighting& sighting : note.sightings) sighting = get_sighting(in);
  in.expect_end();
  return note;
}

/// The key `stream` that made release 1.0.0 ask for the name `wanted`. Empty if the station's name did, which that
/// release cut at a zero byte and wrote with escapes.
std::string old_stream_key(std::string wanted, const c37118::Config& config, std::size_t index) {
  const c37118::Pmu& pmu = config.pmus[index];
  std::string station = pmu.station;
  std::ranges::replace(station, '/', '_');
  const std::string suffix = fmt::format("-{}", static_cast<unsigned>(pmu.id));
  if (station.starts_with(wanted) || wanted == "pmu" + suffix || wanted.find("\\x") != std::string::npos) return "";
  if (config.pmus.size() > 1 && wanted.ends_with(suffix)) wanted.resize(wanted.size() - suffix.size());
  return wanted;
}

std::variant<PmuNote, SenderNote, OldNote> get_sender_note(ByteReader& in) {
  OldNote old{.sender = {get_route(in)}, .slot = in.fixed<std::uint16_t>()};
  SenderNote& sender = old.sender;
  sender.port = in.fixed<std::uint16_t>();
  put_bytes(sender.frames, in.sized());
  const auto config = c37118::find_config(sender.frames);
  if (!config || config->id != sender.route.id) in.fail("has no configuration");
  sender.config = *config;
  if (in.remaining() == 0) return std::move(sender);
  const bool extended = c37118::Frame(sender.frames).type() == c37118::FrameType::cfg3;
  for (std::size_t index = 0; in.remaining() != 0 && index < config->pmus.size(); ++index) {
    const std::string named_by = old_stream_key(get_text(in), *config, index);
    const std::string stream = get_text(in);
    if (stream.empty()) continue;
    native::check_stream_name(stream);
    const Sighting sighting{sender.route, describe(*config, index, extended), place_of(*config, index), sender.port};
    old.pmus.push_back(
        {.stream = stream, .named_by = named_by, .labels = labels_of(config->pmus[index]), .sightings = {sighting}});
  }
  return old;
}

}  // namespace

Bytes serialize(const PmuNote& note) {
  Bytes out;
  put_fixed(out, NoteType::pmu);
  put_text(out, note.stream);
  put_text(out, note.named_by);
  put_fixed(out, note.standing);
  put_fixed(out, note.level.value_or(std::nan("")));
  put_varint(out, note.labels.size());
  for (const std::string& label : note.labels) put_text(out, label);
  put_varint(out, note.sightings.size());
  for (const Sighting& sighting : note.sightings) put_sighting(out, sighting);
  return out;
}

bool SenderNote::says_the_same(const SenderNote& other) const {
  const auto bodies = [](ByteView all) {
    c37118::Splitter splitter;
    splitter.feed(all);
    splitter.finish();
    Bytes joined;
    while (const auto frame = splitter.next()) put_bytes(joined, frame->body());
    return joined;
  };
  return bodies(frames) == bodies(other.frames);
}

Bytes serialize(const SenderNote& note) {
  Bytes out;
  put_fixed(out, NoteType::sender);
  put_route(out, note.route);
  put_fixed(out, std::array<std::uint16_t, 2>{0, note.port});
  put_sized(out, note.frames);
  return out;
}

std::variant<PmuNote, SenderNote, OldNote> parse_note(ByteView bytes) {
  ByteReader in(bytes, "it");
  const auto type = in.fixed<NoteType>();
  if (type == NoteType::pmu) return get_pmu_note(in);
  if (type == NoteType::sender) return get_sender_note(in);
  throw Error(ErrorKind::unsupported, "it is from a later release");
}

}  // namespace lem::server
