#pragma once

#include <vector>

#include "core/base/bytes.hpp"
#include "core/layout/groups.hpp"
#include "core/timestamps/timestamp_codec.hpp"
#include "lem/codec.hpp"

// What the encoder, the decoder and Selection must agree on about frames and snapshots.
namespace lem {

struct FrameHeader {
  std::size_t rows = 0;  ///< rows that begin in the frame
  std::size_t cut = 0;   ///< a channel left with this many rows or more codes them as a short block; 0 for never

  /// How many values the frame has for a channel that owed `lag` before it.
  [[nodiscard]] std::size_t values(std::size_t lag, std::size_t block_size) const {
    const std::size_t leftover = (lag + rows) % block_size;
    return lag + rows - (cut != 0 && leftover >= cut ? 0 : leftover);
  }
};

void put_header(Bytes& out, FrameHeader header);
[[nodiscard]] FrameHeader read_header(ByteReader& in);

[[nodiscard]] inline bool has_timestamp_section(const Schema& schema) {
  return schema.has_time || schema.has_status;
}

/// The last section of a frame runs to its end, and the others have a length.
void put_section(Bytes& out, ByteView section, bool last);
[[nodiscard]] ByteView read_section(ByteReader& in, bool last);

/// What each side keeps for one section of the frames. `Codec` is GroupEncoder or GroupDecoder.
template <class Codec>
struct Lane {
  std::unique_ptr<Codec> codec;
  Group group;
  std::size_t block_size = 0;
  std::size_t limit = 0;            ///< the most values of a channel in one frame
  std::size_t lag = 0;              ///< rows begun whose values are still owed; less than a block
  std::vector<ChannelStats> stats;  ///< for each member

  /// Notes a frame that had `count` values of each member.
  void pass(FrameHeader header, std::size_t count) {
    for (ChannelStats& member : stats) member.values += count;
    lag = lag + header.rows - count;
  }
};

/// The values of a frame that each channel may have beyond its first block. Leaving channels out never lowers it, so
/// the frames of a Selection keep to its layout's limits.
[[nodiscard]] std::size_t spare_values(const Layout& layout);

/// The most values of one channel in a frame.
[[nodiscard]] inline std::size_t frame_limit(const Layout& layout, std::size_t block_size, std::size_t spare) {
  return std::min(layout.max_count, 1 + spare / block_size) * block_size;
}

/// Validates `layout`, and makes a codec for each of its groups with `make`.
template <class Codec, class Make>
std::vector<Lane<Codec>> make_lanes(const Layout& layout, Make make) {
  validate(layout);
  const std::size_t spare = spare_values(layout);
  std::vector<Lane<Codec>> lanes;
  for (const Group& group : groups_of(layout)) {
    const std::size_t size = group.front().codec.block_size;
    lanes.push_back({make(layout, group), group, size, frame_limit(layout, size, spare), 0,
                     std::vector<ChannelStats>(group.size())});
  }
  return lanes;
}

template <class Codec>
Bytes make_snapshot(const TimestampCodec& timestamps, const std::vector<Lane<Codec>>& lanes) {
  Bytes out;
  Bytes part;
  timestamps.save(part);
  put_sized(out, part);
  for (const Lane<Codec>& lane : lanes) {
    part.clear();
    put_varint(part, lane.lag);
    lane.codec->save(part);
    put_sized(out, part);
  }
  return out;
}

template <class Codec>
std::vector<ChannelStats> stats_of(const Layout& layout, const std::vector<Lane<Codec>>& lanes) {
  std::vector<ChannelStats> stats(layout.codecs.size());
  for (const Lane<Codec>& lane : lanes) {
    for (std::size_t i = 0; i < lane.group.size(); ++i) {
      if (const auto column = lane.group[i].column) stats[*column] = lane.stats[i];
    }
  }
  return stats;
}

}  // namespace lem
