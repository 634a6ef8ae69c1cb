#pragma once

#include <string>
#include <vector>

#include "proto/c37118/data.hpp"

// Made-up C37.118 traffic, for captures. Hosts are numbers within the ranges kept for documentation.
namespace lem::test {

inline Bytes joined(std::initializer_list<Bytes> parts) {
  Bytes all;
  for (const Bytes& part : parts) put_bytes(all, part);
  return all;
}

inline Bytes slice(ByteView bytes, std::size_t from, std::size_t to = SIZE_MAX) {
  const ByteView part = bytes.first(std::min(to, bytes.size())).subspan(from);
  return {part.begin(), part.end()};
}

template <class... Numbers>
Bytes big(Numbers... numbers) {
  Bytes out;
  (c37118::put_big(out, numbers), ...);
  return out;
}

template <class... Numbers>
Bytes little(Numbers... numbers) {
  Bytes out;
  (put_fixed(out, numbers), ...);
  return out;
}

constexpr std::uint16_t u16(std::size_t number) {
  return static_cast<std::uint16_t>(number);
}
constexpr std::uint32_t u32(std::size_t number) {
  return static_cast<std::uint32_t>(number);
}

/// A device whose frames carry their own number in every channel.
struct CountingDevice {
  explicit CountingDevice(std::uint16_t id = 7, const std::string& station = "SUB A")
      : config{c37118::IdCode{id}, 1'000'000, {{station, c37118::IdCode{id}, {}, {{"VA"}}}}, 50} {}

  [[nodiscard]] Bytes cfg(c37118::FrameType type = c37118::FrameType::cfg2) const {
    Bytes out;
    put_config(out, type, config, {});
    return out;
  }

  [[nodiscard]] Bytes data(std::uint32_t first, std::uint32_t count = 1, Status status = 0) const {
    Bytes out;
    for (std::uint32_t number = first; number < first + count; ++number) {
      Bytes body;
      for (const c37118::Pmu& pmu : config.pmus) put_block(body, pmu, status, std::vector<double>(64, number));
      put_frame(out, c37118::FrameType::data, config.id, {1'700'000'000 + number / 50, number % 50 * 20'000}, body);
    }
    return out;
  }

  c37118::Config config;
};

/// Makes IP packets from one endpoint to another.
struct Route {
  static constexpr std::uint8_t fin = 0x11;
  static constexpr std::uint8_t syn = 0x02;
  static constexpr std::uint8_t ack = 0x10;

  std::uint8_t from = 1;
  std::uint16_t from_port = 4712;
  std::uint8_t to = 200;
  std::uint16_t to_port = 50000;
  bool v6 = false;

  [[nodiscard]] Route back() const { return {to, to_port, from, from_port, v6}; }

  [[nodiscard]] Bytes ip(std::uint8_t protocol, const Bytes& payload, std::size_t offset = 0, bool more = false) const {
    if (!v6) {
      const Bytes head = big(u16(0x4500), u16(20 + payload.size()), u16(99), u16(offset / 8 | (more ? 0x2000 : 0)));
      return joined({head, {64, protocol, 0, 0, 192, 0, 2, from, 192, 0, 2, to}, payload});
    }
    const auto address = [](std::uint8_t host) { return big(u32(0x20010DB8), u32(0), u32(0), u32(host)); };
    const Bytes hop_by_hop{44, 0, 1, 4, 0, 0, 0, 0};
    const Bytes fragment = big(protocol, std::uint8_t{0}, u16(offset | (more ? 1 : 0)), u32(99));
    const Bytes head = big(u32(0x60000000), u16(16 + payload.size()), u16(64));
    return joined({head, address(from), address(to), hop_by_hop, fragment, payload});
  }

  [[nodiscard]] Bytes datagram(const Bytes& payload) const {
    return joined({big(from_port, to_port, u16(8 + payload.size()), u16(0)), payload});
  }
  [[nodiscard]] Bytes udp(const Bytes& payload) const { return ip(17, datagram(payload)); }

  [[nodiscard]] std::vector<Bytes> fragments(const Bytes& payload, std::size_t size) const {
    const Bytes whole = datagram(payload);
    std::vector<Bytes> packets;
    for (std::size_t at = 0; at < whole.size(); at += size) {
      packets.push_back(ip(17, slice(whole, at, at + size), at, at + size < whole.size()));
    }
    return packets;
  }

  [[nodiscard]] Bytes tcp(std::size_t sequence, const Bytes& payload, std::uint8_t flags = ack,
                          std::size_t acknowledged = 0) const {
    const Bytes head = big(from_port, to_port, u32(sequence), u32(acknowledged), u16(0x6000U | flags));
    return ip(6, joined({head, big(u16(65535), u32(0), u32(0x01010101)), payload}));
  }
};

}  // namespace lem::test
