#pragma once

#include "server/streams/registry.hpp"

namespace lem::server {

/// What all protocols that bring rows in have to work with.
struct Intake {
  StreamRegistry& streams;
  const Journal& journal;  ///< which tells when to hold a source back
  DropCounter& drops;
  const Limits& limits;
};

}  // namespace lem::server
