#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

namespace lem {

/// Reads a number with a unit of us, ms, s, m, min, h or d, such as "1.5s".
[[nodiscard]] std::chrono::nanoseconds parse_duration(std::string_view text);
/// Reads a number with a unit of B, kB, MB, GB, TB, KiB, MiB, GiB or TiB.
[[nodiscard]] std::uint64_t parse_size(std::string_view text);

[[nodiscard]] std::string format_duration(std::chrono::nanoseconds duration);
[[nodiscard]] std::string format_size(std::uint64_t bytes);

}  // namespace lem
