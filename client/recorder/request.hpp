#pragma once

#include "lem/subscriber.hpp"

// What a subscription asks of one stream.
namespace lem::recorder {

/// The patterns that choose the same channels of `stream` as `options` do, but name it alone. None if it does not
/// match.
[[nodiscard]] std::vector<std::string> patterns_for(const SubscriberOptions& options, const std::string& stream);

/// Stands for the store that `options` read. A bookmark is of use only in its own.
[[nodiscard]] std::uint32_t request_of(const SubscriberOptions& options);
/// Whether two requests are of the same daemon or broker, as far as they tell.
[[nodiscard]] bool have_same_source(std::uint32_t request, std::uint32_t other);

/// The number in its stream of the row that follows `bookmark`, if that has a place.
[[nodiscard]] std::optional<std::uint64_t> next_row_of(ByteView bookmark);

}  // namespace lem::recorder
