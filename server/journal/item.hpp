#pragma once

#include <optional>

#include "core/base/bytes.hpp"

// Segments and the ledger consist of items: a type, a sized body, and the checksum of both.
namespace lem::server {

/// The numbers are far from 0 and 0xFF, which is what a lost block of a disk holds.
enum class ItemType : std::uint8_t {
  head = 0xA1,
  state = 0xA2,
  frame = 0xA3,
  gap = 0xA4,
  summary = 0xA5,
  ledger_version = 0xB1,
  ledger_segment = 0xB2,
  ledger_removal = 0xB3,
  ledger_clock = 0xB4,
};

struct Item {
  ItemType type;
  ByteView body;
  std::size_t size;  ///< with its type, length and checksum
};

/// The body is `fields` and then `payload`.
void put_item(Bytes& out, ItemType type, ByteView fields, ByteView payload = {});
/// The item at the front of `bytes`, if it is whole. Its type may be any number.
[[nodiscard]] std::optional<Item> get_item(ByteView bytes);

}  // namespace lem::server
