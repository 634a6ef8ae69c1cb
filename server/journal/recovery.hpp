#pragma once

#include "server/journal/found_segments.hpp"
#include "server/journal/ledger.hpp"

namespace lem::server {

/// Finds every segment that the stores should hold: those that have a file, and those that `ledger` or other segments
/// bear witness to. Removes files that a crash left without a record. Throws `unsupported`, before it touches anything,
/// if the folder is from a later release.
[[nodiscard]] FoundStores find_segments(Storage& storage, const LedgerContent& ledger);

/// Nothing if there is no segment.
[[nodiscard]] std::optional<Timestamp> newest_arrival(const FoundStores& stores);

}  // namespace lem::server
