#pragma once

#include <cstddef>

#include "server/base/clock.hpp"

namespace lem::server {

/// The `[limits]` of the configuration.
struct Limits {
  std::size_t max_streams = 4096;
  std::size_t max_connections = 8192;
  std::size_t max_subscriptions = 262'144;  ///< pairs of a subscriber and a stream
  Duration handshake_timeout = std::chrono::seconds(10);
  Duration idle_timeout = std::chrono::seconds(60);

  bool operator==(const Limits&) const = default;
};

}  // namespace lem::server
