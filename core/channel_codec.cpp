#include "core/channel_codec.hpp"

#include <fmt/core.h>

#include "core/paper/paper.hpp"

namespace lem {
namespace {

[[noreturn]] void unsupported(Profile profile) {
  throw Error(ErrorKind::unsupported,
              fmt::format("this release does not have the {} profile; use paper", to_string(profile)));
}

}  // namespace

std::unique_ptr<ChannelEncoder> make_encoder(const CodecSettings& settings, std::size_t max_count) {
  if (settings.profile == Profile::paper) return paper::make_encoder(settings, max_count);
  unsupported(settings.profile);
}

std::unique_ptr<ChannelDecoder> make_decoder(const CodecSettings& settings, std::size_t max_count) {
  if (settings.profile == Profile::paper) return paper::make_decoder(settings, max_count);
  unsupported(settings.profile);
}

}  // namespace lem
