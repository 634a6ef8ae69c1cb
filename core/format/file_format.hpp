#pragma once

#include <array>

#include "lem/codec.hpp"

// The constants of .lem files. docs/formats.md has the layout.
namespace lem {

inline constexpr std::array<std::uint8_t, 4> file_magic{0x89, 'L', 'E', 'M'};
inline constexpr std::uint8_t file_version = 1;

/// A record starts with one varint: its body's length, and its type in this many low bits.
inline constexpr unsigned record_type_bits = 3;

enum class RecordType : std::uint8_t { start = 1, frame = 2, trimmed_frame = 3, end = 4 };

/// No span of a trimmed frame ends past this row, and it has no more spans than this.
inline constexpr std::size_t max_span_end = max_frame_values;

[[nodiscard]] constexpr std::size_t max_record_bytes(RecordType type) {
  constexpr std::size_t room_for_layout_or_spans = std::size_t{4} << 20;
  return (type == RecordType::start ? max_snapshot_bytes : max_frame_bytes) + room_for_layout_or_spans;
}

}  // namespace lem
