#pragma once

#include "core/base/bytes.hpp"
#include "core/entropy/range_coder.hpp"
#include "core/profile/channel_codec.hpp"

// A section of the profiles that range-code one block after another. `Blocks::put` and `Blocks::get` say whether the
// block was a hit.
namespace lem {

inline void count_block(bool whole, bool hit, ChannelStats& stats) {
  if (whole) ++(hit ? stats.hits : stats.misses);
}

template <class Blocks>
class BlockwiseEncoder final : public ChannelEncoder {
 public:
  explicit BlockwiseEncoder(const CodecSettings& settings) : size_(settings.block_size), blocks_(settings) {}

  void encode(std::span<const double> values, bool /*closing*/, Bytes& out, ChannelStats& stats) override {
    const std::size_t start = out.size();
    RangeEncoder coder(out);
    for (std::size_t at = 0; at < values.size(); at += size_) {
      const auto block = values.subspan(at, std::min(size_, values.size() - at));
      count_block(block.size() == size_, blocks_.put(coder, block), stats);
    }
    coder.finish();
    stats.payload_bytes += out.size() - start;
  }

  void save(Bytes& out) const override { blocks_.save(out); }

 private:
  std::size_t size_;
  Blocks blocks_;
};

template <class Blocks>
class BlockwiseDecoder final : public ChannelDecoder {
 public:
  explicit BlockwiseDecoder(const CodecSettings& settings) : size_(settings.block_size), blocks_(settings) {}

  void decode(ByteView section, std::span<double> values, ChannelStats& stats) override {
    RangeDecoder coder(section);
    for (std::size_t at = 0; at < values.size(); at += size_) {
      const auto block = values.subspan(at, std::min(size_, values.size() - at));
      count_block(block.size() == size_, blocks_.get(coder, block), stats);
    }
    stats.payload_bytes += section.size();
  }

  void save(Bytes& out) const override { blocks_.save(out); }

  void restore(ByteView state) override {
    ByteReader in(state, "a snapshot");
    blocks_.restore(in);
    in.expect_end();
  }

 private:
  std::size_t size_;
  Blocks blocks_;
};

}  // namespace lem
