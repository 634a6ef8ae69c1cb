#pragma once

#include "core/profile/channel_codec.hpp"

// The `paper` profile: IDEALEM's published algorithm and byte layout.
namespace lem::paper {

[[nodiscard]] std::unique_ptr<ChannelEncoder> make_encoder(const CodecSettings& settings, std::size_t max_count);
[[nodiscard]] std::unique_ptr<ChannelDecoder> make_decoder(const CodecSettings& settings, std::size_t max_count);

}  // namespace lem::paper
