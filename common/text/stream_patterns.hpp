#pragma once

#include <string>
#include <string_view>
#include <vector>

// A subscriber's patterns, where the names of a broker's streams and their patterns begin with `GATEWAY/`.
namespace lem {

[[nodiscard]] inline bool is_broker_address(std::string_view address) {
  return address.starts_with("nats://") || address.starts_with("nats+tls://");
}

/// The channel globs of those `patterns` that match `stream`.
[[nodiscard]] std::vector<std::string> channel_globs(const std::vector<std::string>& patterns, std::string_view stream);

[[nodiscard]] bool may_match_several_streams(const std::vector<std::string>& patterns, bool of_broker);

}  // namespace lem
