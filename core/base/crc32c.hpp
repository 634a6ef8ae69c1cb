#pragma once

#include "core/base/bytes.hpp"

namespace lem {

/// What `crc32c` uses on a processor without the instruction. Both give the same result.
[[nodiscard]] std::uint32_t portable_crc32c(ByteView bytes, std::uint32_t previous = 0);

}  // namespace lem
