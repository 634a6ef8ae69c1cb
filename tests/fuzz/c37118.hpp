#pragma once

#include <boost/crc.hpp>

#include "tests/fuzz/fuzz.hpp"
#include "tests/support/packets.hpp"

namespace lem::fuzz {

/// Gives whatever looks like a whole C37.118 frame a good checksum.
inline Bytes with_checksums(ByteView input) {
  Bytes bytes(input.begin(), input.end());
  for (std::size_t at = 0; at + 4 <= bytes.size(); ++at) {
    const std::size_t size = bytes[at + 2] << 8U | bytes[at + 3];
    if (bytes[at] != 0xAA || size < c37118::frame_overhead || size > bytes.size() - at) continue;
    boost::crc_ccitt_type crc;
    crc.process_bytes(&bytes[at], size - 2);
    at += size - 1;
    bytes[at - 1] = static_cast<std::uint8_t>(crc.checksum() >> 8U);
    bytes[at] = static_cast<std::uint8_t>(crc.checksum());
  }
  return bytes;
}

/// Each kind of configuration, data before and after it, and a change of layout.
inline std::vector<Bytes> c37118_seeds() {
  using enum c37118::FrameType;
  const test::CountingDevice first;
  std::vector<Bytes> all;
  for (const auto& [type, format] : {std::pair{cfg1, 0U}, {cfg2, 1U}, {cfg2, 14U}, {cfg3, 15U}, {cfg3, 1U}}) {
    test::CountingDevice second;
    second.config.pmus.push_back({"B", c37118::IdCode{8}, c37118::Format::of(format), {{"IA", true}}, {{"MW"}}, 1});
    all.push_back(test::joined({first.data(0), first.cfg(type), first.data(1), first.data(2, 1, 0x0400),
                                second.cfg(type), second.data(3, 2)}));
  }
  return all;
}

}  // namespace lem::fuzz
