#pragma once

#include "core/profile/channel_codec.hpp"

// The codec of a channel that is coded alone: in `paper`, or in version 1.
namespace lem {

// Both keep every field of ChannelStats but `values` up to date.
[[nodiscard]] std::unique_ptr<ChannelEncoder> make_encoder(const CodecSettings& settings, std::size_t max_count);
[[nodiscard]] std::unique_ptr<ChannelDecoder> make_decoder(const CodecSettings& settings, std::size_t max_count);

}  // namespace lem
