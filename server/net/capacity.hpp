#pragma once

#include <cstddef>

namespace lem::server {

/// How many connections of each kind may be open at once. None of them is 0.
struct Capacity {
  /// Accepting pauses while this many connections have lost their place and are not closed yet.
  static constexpr std::size_t displaced = 2;

  std::size_t data = 1;
  std::size_t http = 1;
  std::size_t refusals = 1;
  std::size_t data_and_dials = 2;  ///< together; `data` leaves room for every dial, unless there are too many
};

/// What needs file descriptors, apart from accepted connections.
struct DescriptorUse {
  std::size_t at_start = 0;  ///< open before the network was made
  std::size_t threads = 0;
  std::size_t listeners = 0;
  std::size_t dials = 0;
};

/// Shares out what `descriptor_limit` leaves once the journal, notes, reloads, name look-ups, a broker and `use` have
/// theirs. `data` is at most `max_connections`.
[[nodiscard]] Capacity plan_capacity(std::size_t max_connections, std::size_t descriptor_limit,
                                     const DescriptorUse& use);

/// A descriptor limit that is enough for `max_connections`.
[[nodiscard]] std::size_t descriptors_for(std::size_t max_connections, const DescriptorUse& use);

}  // namespace lem::server
