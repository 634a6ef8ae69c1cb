#include "server/journal/item.hpp"

namespace lem::server {

void put_item(Bytes& out, ItemType type, ByteView fields, ByteView payload) {
  const std::size_t start = out.size();
  put_fixed(out, type);
  put_varint(out, fields.size() + payload.size());
  put_bytes(out, fields);
  put_bytes(out, payload);
  put_fixed(out, crc32c(ByteView(out).subspan(start)));
}

std::optional<Item> get_item(ByteView bytes) {
  std::uint64_t length = 0;
  std::size_t at = 1;
  for (;; ++at) {
    if (at >= bytes.size() || at > 5) return std::nullopt;
    length |= std::uint64_t{bytes[at] & 0x7FU} << (7 * (at - 1));
    if (bytes[at] < 0x80) break;
  }
  const std::size_t checked = at + 1 + length;
  if (checked + sizeof(std::uint32_t) > bytes.size()) return std::nullopt;
  if (ByteReader(bytes.subspan(checked), "").fixed<std::uint32_t>() != crc32c(bytes.first(checked)))
    return std::nullopt;
  return Item{static_cast<ItemType>(bytes[0]), bytes.subspan(at + 1, length), checked + sizeof(std::uint32_t)};
}

}  // namespace lem::server
