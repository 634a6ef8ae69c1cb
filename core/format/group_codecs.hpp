#pragma once

#include "core/profile/group_codec.hpp"

// The codec that a group's profile and version call for.
namespace lem {

[[nodiscard]] std::unique_ptr<GroupEncoder> make_group_encoder(const Layout& layout, const Group& group);
[[nodiscard]] std::unique_ptr<GroupDecoder> make_group_decoder(const Layout& layout, const Group& group);

}  // namespace lem
