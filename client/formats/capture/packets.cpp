#include "client/formats/capture/packets.hpp"

#include "core/base/bytes.hpp"

namespace lem::formats::capture {
namespace {

constexpr std::uint8_t tcp = 6;
constexpr std::uint8_t udp = 17;

struct Datagram : Defragmenter::Fragment {
  std::size_t missing = 0;
};

std::uint16_t big16(ByteView bytes, std::size_t at) {
  return static_cast<std::uint16_t>(bytes[at] << 8U | bytes[at + 1]);
}

std::uint32_t big32(ByteView bytes, std::size_t at) {
  return std::uint32_t{big16(bytes, at)} << 16U | big16(bytes, at + 2);
}

template <class T>
T address_at(ByteView bytes, std::size_t at) {
  return ByteReader(bytes.subspan(at), "an address").fixed<T>();
}

/// What follows a link header of `size` bytes and any VLAN tags, if it is IP.
ByteView after_link_header(ByteView bytes, std::size_t type_at, std::size_t size) {
  for (; size <= bytes.size(); type_at = size + 2, size += 4) {
    const std::uint16_t type = big16(bytes, type_at);
    if (type == 0x0800 || type == 0x86DD) return bytes.subspan(size);
    if (type != 0x8100 && type != 0x88A8 && type != 0x9100) break;
  }
  return {};
}

ByteView ip_bytes(const Packet& packet) {
  switch (packet.link) {
    case Link::ethernet:
      return after_link_header(packet.bytes, 12, 14);
    case Link::linux_cooked:
      return after_link_header(packet.bytes, 14, 16);
    case Link::linux_cooked_2:
      return after_link_header(packet.bytes, 0, 20);
    case Link::loopback:  // its address family differs between systems, and IP's own version says the same
      return packet.bytes.subspan(std::min<std::size_t>(4, packet.bytes.size()));
    case Link::raw_ip:
      break;
  }
  return packet.bytes;
}

/// IP's own length, not the packet's, ends the payload: Ethernet pads short frames.
std::optional<Datagram> with_payload(Datagram datagram, ByteView bytes, std::size_t header, std::size_t total) {
  if (header > total || header > bytes.size()) return std::nullopt;
  datagram.bytes = bytes.subspan(header, std::min(total, bytes.size()) - header);
  datagram.missing = total - header - datagram.bytes.size();
  return datagram;
}

std::optional<Datagram> parse_ipv4(ByteView bytes) {
  const std::size_t header = std::size_t{4} * (bytes[0] & 0x0FU);
  if (bytes.size() < 20 || header < 20) return std::nullopt;
  using Address = std::array<std::uint8_t, 4>;
  const Datagram datagram{{.from = ipv4_host(address_at<Address>(bytes, 12)),
                           .to = ipv4_host(address_at<Address>(bytes, 16)),
                           .protocol = bytes[9],
                           .id = big16(bytes, 4),
                           .offset = std::size_t{8} * (big16(bytes, 6) & 0x1FFFU),
                           .more = (bytes[6] & 0x20U) != 0}};
  // A segment that the network card is still to cut up may have no length.
  return with_payload(datagram, bytes, header, big16(bytes, 2) == 0 ? bytes.size() : big16(bytes, 2));
}

std::optional<Datagram> parse_ipv6(ByteView bytes) {
  enum : std::uint8_t { hop_by_hop = 0, routing = 43, fragment = 44, destination = 60 };
  std::size_t header = 40;
  if (bytes.size() < header) return std::nullopt;
  Datagram datagram{{.from = address_at<Host>(bytes, 8), .to = address_at<Host>(bytes, 24), .protocol = bytes[6]}};
  for (bool last = false; !last && header + 8 <= bytes.size();) {
    const std::uint8_t kind = datagram.protocol;
    if (kind != hop_by_hop && kind != routing && kind != fragment && kind != destination) break;
    datagram.protocol = bytes[header];
    last = kind == fragment;
    if (last) {
      datagram.offset = big16(bytes, header + 2) & 0xFFF8U;
      datagram.more = (bytes[header + 3] & 1U) != 0;
      datagram.id = big32(bytes, header + 4);
    }
    header += last ? 8 : std::size_t{8} * (bytes[header + 1] + 1);
  }
  return with_payload(datagram, bytes, header, big16(bytes, 4) == 0 ? bytes.size() : big16(bytes, 4) + 40);
}

std::optional<Datagram> parse_ip(ByteView bytes) {
  const unsigned version = bytes.empty() ? 0 : bytes[0] >> 4U;
  if (version == 4) return parse_ipv4(bytes);
  return version == 6 ? parse_ipv6(bytes) : std::nullopt;
}

std::optional<Segment> parse_transport(const Datagram& datagram) {
  const ByteView bytes = datagram.bytes;
  const bool is_tcp = datagram.protocol == tcp;
  const std::size_t least = is_tcp ? 20 : 8;
  if (bytes.size() < least) return std::nullopt;
  const std::size_t header = is_tcp ? std::size_t{4} * (bytes[12] >> 4U) : least;
  if (header < least || header > bytes.size()) return std::nullopt;
  Segment segment{.flow = {{datagram.from, big16(bytes, 0)}, {datagram.to, big16(bytes, 2)}, is_tcp},
                  .payload = bytes.subspan(header),
                  .missing = datagram.missing};
  if (is_tcp) {
    segment.sequence = big32(bytes, 4);
    segment.fin = (bytes[13] & 0x01U) != 0;
    segment.syn = (bytes[13] & 0x02U) != 0;
    segment.reset = (bytes[13] & 0x04U) != 0;
    if ((bytes[13] & 0x10U) != 0) segment.acknowledged = big32(bytes, 8);
  }
  return segment;
}

}  // namespace

std::optional<Segment> PacketParser::parse(const Packet& packet) {
  auto datagram = parse_ip(ip_bytes(packet));
  if (!datagram || (datagram->protocol != tcp && datagram->protocol != udp)) return std::nullopt;
  if (datagram->missing != 0) report_(datagram->from, Loss::snapped, 1);
  if (datagram->more || datagram->offset != 0) {
    auto whole = datagram->missing == 0 ? fragments_.add(*datagram, packet.time) : std::nullopt;
    if (!whole) return std::nullopt;
    joined_ = std::move(*whole);
    datagram->bytes = joined_;
  }
  return parse_transport(*datagram);
}

}  // namespace lem::formats::capture
