#pragma once

#include "server/fanout/subscriber_registry.hpp"
#include "server/streams/registry.hpp"

namespace lem::server {

/// What all that send streams out have to work with.
struct Fanout {
  StreamRegistry& streams;
  SubscriberRegistry& subscribers;
  const Limits& limits;
};

}  // namespace lem::server
