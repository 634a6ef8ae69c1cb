#include "core/format/frame.hpp"

#include <algorithm>

namespace lem {

void put_header(Bytes& out, FrameHeader header) {
  put_varint(out, header.rows << 1U | (header.cut != 0 ? 1U : 0U));
  if (header.cut != 0) put_varint(out, header.cut);
}

FrameHeader read_header(ByteReader& in) {
  const std::uint64_t first = in.varint();
  FrameHeader header{first >> 1U, 0};
  if (header.rows > max_frame_values) in.fail("claims " + std::to_string(header.rows) + " rows, above the limit");
  if ((first & 1U) != 0) {
    header.cut = in.varint(max_block_size - 1, "a cut of");
    if (header.cut == 0) in.fail("has a cut of 0");
  }
  return header;
}

void put_section(Bytes& out, ByteView section, bool last) {
  if (!last) put_varint(out, section.size());
  put_bytes(out, section);
}

ByteView read_section(ByteReader& in, bool last) {
  return last ? in.rest() : in.sized();
}

std::size_t spare_values(const Layout& layout) {
  const std::vector<Member> members = members_of(layout);
  std::size_t spare = max_frame_values;
  for (const Member& member : members) spare -= std::min(spare, member.codec.block_size);
  return spare / members.size();
}

}  // namespace lem
