#include "core/format/channel_codecs.hpp"

#include "core/guarded/encoder.hpp"
#include "core/lossless/blocks.hpp"
#include "core/paper/paper.hpp"
#include "core/profile/blockwise.hpp"

namespace lem {
namespace {

struct LosslessEncoder : lossless::BlockEncoder {
  explicit LosslessEncoder(const CodecSettings& /*settings*/) {}

  bool put(RangeEncoder& coder, std::span<const double> values) {
    BlockEncoder::put(coder, values);
    return false;
  }
  void save(Bytes& out) const { state().save(out); }
};

struct LosslessDecoder : lossless::Blocks {
  explicit LosslessDecoder(const CodecSettings& /*settings*/) {}

  bool get(RangeDecoder& coder, std::span<double> values) {
    Blocks::get(coder, values);
    return false;
  }
};

}  // namespace

std::unique_ptr<ChannelEncoder> make_encoder(const CodecSettings& settings, std::size_t max_count) {
  if (settings.profile == Profile::paper) return paper::make_encoder(settings, max_count);
  if (settings.profile == Profile::guarded) return std::make_unique<BlockwiseEncoder<guarded::Encoder>>(settings);
  return std::make_unique<BlockwiseEncoder<LosslessEncoder>>(settings);
}

std::unique_ptr<ChannelDecoder> make_decoder(const CodecSettings& settings, std::size_t max_count) {
  if (settings.profile == Profile::paper) return paper::make_decoder(settings, max_count);
  if (settings.profile == Profile::guarded) return std::make_unique<BlockwiseDecoder<guarded::Decoder>>(settings);
  return std::make_unique<BlockwiseDecoder<LosslessDecoder>>(settings);
}

}  // namespace lem
