#pragma once

#include <vector>

#include "core/bytes.hpp"
#include "core/clock/clock.hpp"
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

[[nodiscard]] inline bool has_clock(const Schema& schema) {
  return schema.has_time || schema.has_status;
}

/// The last section of a frame runs to its end, and the others have a length.
void put_section(Bytes& out, ByteView section, bool last);
[[nodiscard]] ByteView read_section(ByteReader& in, bool last);

/// What each side keeps for one channel. `Codec` is ChannelEncoder or ChannelDecoder.
template <class Codec>
struct Lane {
  std::unique_ptr<Codec> codec;
  std::size_t block_size = 0;
  std::size_t limit = 0;  ///< the most values in one frame
  std::size_t lag = 0;    ///< rows begun whose value is still owed; less than a block
  ChannelStats stats;
};

/// For each channel, the most values in one frame: whole blocks, within `max_count` and `max_frame_values`. Leaving
/// channels out never lowers the others' limits, so the frames of a Selection keep to its layout's.
[[nodiscard]] std::vector<std::size_t> frame_limits(const Layout& layout);

/// Validates `layout`, and makes its channels' codecs.
template <class Codec>
std::vector<Lane<Codec>> make_lanes(const Layout& layout,
                                    std::unique_ptr<Codec> (*make)(const CodecSettings&, std::size_t)) {
  validate(layout);
  std::vector<Lane<Codec>> lanes;
  for (const std::size_t limit : frame_limits(layout)) {
    const CodecSettings& settings = layout.codecs[lanes.size()];
    lanes.push_back({make(settings, layout.max_count), settings.block_size, limit});
  }
  return lanes;
}

template <class Codec>
Bytes make_snapshot(const Clock& clock, const std::vector<Lane<Codec>>& lanes) {
  Bytes out;
  Bytes part;
  clock.save(part);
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
std::vector<ChannelStats> stats_of(const std::vector<Lane<Codec>>& lanes) {
  std::vector<ChannelStats> stats;
  stats.reserve(lanes.size());
  for (const Lane<Codec>& lane : lanes) stats.push_back(lane.stats);
  return stats;
}

}  // namespace lem
