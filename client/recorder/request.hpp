#pragma once

#include "lem/subscriber.hpp"

// What a subscription asks of one stream.
namespace lem::recorder {

/// The patterns that choose the same channels of `stream` as `options` do, but name it alone. None if it does not
/// match.
[[nodiscard]] std::vector<std::string> patterns_for(const SubscriberOptions& options, const std::string& stream);

/// Stands for the store that `options` read. A bookmark is of use only in its own.
[[nodiscard]] std::uint32_t request_of(const SubscriberOptions& options);

}  // namespace lem::recorder
