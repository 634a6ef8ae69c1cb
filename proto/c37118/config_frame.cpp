#include "proto/c37118/config_frame.hpp"

#include <fmt/core.h>

namespace lem::c37118 {
namespace {

std::string get_name(ByteReader& in, bool extended) {
  return std::string(as_text(in.take(extended ? in.fixed<std::uint8_t>() : name_size)));
}

void put_name(Bytes& out, std::string name, bool extended) {
  name.resize(extended ? std::min<std::size_t>(name.size(), 255) : name_size, ' ');
  if (extended) out.push_back(static_cast<std::uint8_t>(name.size()));
  put_bytes(out, as_bytes(name));
}

PmuFields get_pmu(ByteReader& in, bool extended) {
  PmuFields pmu{.station = get_name(in, extended), .id = get_big<IdCode>(in)};
  if (extended) pmu.global_id = in.fixed<GlobalId>();
  pmu.format = get_big<std::uint16_t>(in);
  const std::size_t phasors = get_big<std::uint16_t>(in);
  const std::size_t analogs = get_big<std::uint16_t>(in);
  const std::size_t digitals = get_big<std::uint16_t>(in);
  if (const std::size_t channels = 2 * phasors + analogs + digitals + 3; channels > max_channels) {
    throw Error(ErrorKind::too_large, fmt::format("the PMU with IDCODE {} has {} channels, above the limit of {}",
                                                  static_cast<unsigned>(pmu.id), channels, max_channels));
  }
  const auto get_names = [&](std::vector<ChannelFields>& channels, std::size_t count, std::size_t each) {
    while (channels.size() < count) {
      std::vector<std::string>& names = channels.emplace_back().names;
      while (names.size() < each) names.push_back(get_name(in, extended));
    }
  };
  get_names(pmu.phasors, phasors, 1);
  get_names(pmu.analogs, analogs, 1);
  get_names(pmu.digitals, digitals, bits_in_a_word);
  for (ChannelFields& phasor : pmu.phasors) put_bytes(phasor.unit, in.take(extended ? 12 : 4));
  for (ChannelFields& analog : pmu.analogs) put_bytes(analog.unit, in.take(extended ? 8 : 4));
  for (ChannelFields& digital : pmu.digitals) put_bytes(digital.unit, in.take(4));
  if (extended) pmu.site = in.fixed<decltype(pmu.site)>();
  pmu.nominal = get_big<std::uint16_t>(in);
  pmu.change_count = get_big<std::uint16_t>(in);
  return pmu;
}

void put_pmu(Bytes& out, const PmuFields& pmu, bool extended) {
  put_name(out, pmu.station, extended);
  put_big(out, pmu.id);
  if (extended) put_bytes(out, pmu.global_id);
  put_big(out, pmu.format);
  const std::array groups{&pmu.phasors, &pmu.analogs, &pmu.digitals};
  for (const auto* group : groups) put_big(out, static_cast<std::uint16_t>(group->size()));
  for (const auto* group : groups) {
    for (const ChannelFields& channel : *group) {
      for (const std::string& name : channel.names) put_name(out, name, extended);
    }
  }
  for (const auto* group : groups) {
    for (const ChannelFields& channel : *group) put_bytes(out, channel.unit);
  }
  if (extended) put_bytes(out, pmu.site);
  put_big(out, pmu.nominal);
  put_big(out, pmu.change_count);
}

}  // namespace

void get_body(ByteView body, ConfigFrame& frame) {
  ByteReader in(body, "a configuration frame");
  frame.time_base = get_big<std::uint32_t>(in);
  if ((frame.time_base & 0xFFFFFFU) == 0) in.fail("has a TIME_BASE of 0");
  const std::size_t count = get_big<std::uint16_t>(in);
  if (count == 0) in.fail("has no PMU");
  if (count > max_pmus)
    throw Error(ErrorKind::too_large, fmt::format("a frame has {} PMUs, above the limit of {}", count, max_pmus));
  frame.pmus.clear();
  while (frame.pmus.size() < count) frame.pmus.push_back(get_pmu(in, frame.extended));
  frame.data_rate = get_big<std::int16_t>(in);
  in.expect_end();
}

void put_body(Bytes& out, const ConfigFrame& frame) {
  put_big(out, frame.time_base);
  put_big(out, static_cast<std::uint16_t>(frame.pmus.size()));
  for (const PmuFields& pmu : frame.pmus) put_pmu(out, pmu, frame.extended);
  put_big(out, frame.data_rate);
}

void put_config(Bytes& out, FrameType type, const ConfigFrame& frame, FrameTime time) {
  Bytes body;
  put_body(body, frame);
  if (!frame.extended) return put_frame(out, type, frame.id, time, body, frame.version);
  constexpr std::size_t room = max_frame_size - frame_overhead - sizeof(std::uint16_t);
  for (std::size_t first = 0; first < body.size(); first += room) {
    const bool is_last = first + room >= body.size();
    Bytes fragment;
    put_big(fragment, static_cast<std::uint16_t>(!is_last ? first / room + 1 : first == 0 ? 0 : last_fragment));
    put_bytes(fragment, ByteView(body).subspan(first, std::min(room, body.size() - first)));
    put_frame(out, type, frame.id, time, fragment, frame.version);
  }
}

}  // namespace lem::c37118
