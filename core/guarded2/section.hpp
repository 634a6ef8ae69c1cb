#pragma once

#include "core/profile/group_codec.hpp"

namespace lem::guarded2 {

[[nodiscard]] std::unique_ptr<GroupEncoder> make_encoder(const Layout& layout, const Group& group);
[[nodiscard]] std::unique_ptr<GroupDecoder> make_decoder(const Group& group);

}  // namespace lem::guarded2
