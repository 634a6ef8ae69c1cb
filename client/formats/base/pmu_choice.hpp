#pragma once

#include "client/formats/base/endpoint.hpp"

namespace lem::formats::capture {

/// Which PMU of a capture to read. What is unset matches all.
struct Choice {
  std::optional<std::uint16_t> idcode;  ///< the PMU's own, or else its stream's
  std::optional<std::string> station;
  EndpointPattern sender;
  EndpointPattern receiver;
};

}  // namespace lem::formats::capture
