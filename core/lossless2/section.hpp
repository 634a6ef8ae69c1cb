#pragma once

#include "core/profile/group_codec.hpp"

namespace lem::lossless2 {

[[nodiscard]] std::unique_ptr<GroupEncoder> make_encoder(const Group& group);
[[nodiscard]] std::unique_ptr<GroupDecoder> make_decoder(const Group& group);

}  // namespace lem::lossless2
