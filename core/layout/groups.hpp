#pragma once

#include <optional>
#include <vector>

#include "lem/settings.hpp"

// Which channels share a section of a frame. The format fixes all of this.
namespace lem {

[[nodiscard]] inline bool is_version_2(const CodecSettings& codec) {
  return codec.version == CodecVersion::v2 && codec.profile != Profile::paper;
}

/// A channel that a stream's frames hold.
struct Member {
  std::size_t position = 0;           ///< among all of them
  std::optional<std::size_t> column;  ///< in the schema and in rows; none if the channel is only carried
  Kind kind = Kind::other;
  CodecSettings codec;
};

/// The chosen and the carried channels of a valid layout, by position.
[[nodiscard]] std::vector<Member> members_of(const Layout& layout);

/// The members of one section, in the order in which they are coded. They have one profile, version, block size and
/// dictionary size, and refer to no channel outside the group.
using Group = std::vector<Member>;
inline constexpr std::size_t max_group_size = 24;

/// In the order of their sections. Leaving out whole groups does not change the others.
[[nodiscard]] std::vector<Group> groups_of(const Layout& layout);

/// Version 2 codes a block in pieces of at most this many values.
inline constexpr std::size_t max_piece = 64;

/// The length of the pieces of a block. The last may be shorter.
[[nodiscard]] constexpr std::size_t piece_size(std::size_t block_size) {
  const std::size_t pieces = (block_size + max_piece - 1) / max_piece;
  return pieces == 0 ? 0 : (block_size + pieces - 1) / pieces;
}

}  // namespace lem
