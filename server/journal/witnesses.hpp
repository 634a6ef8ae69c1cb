#pragma once

#include "server/journal/found_segments.hpp"
#include "server/journal/ledger.hpp"

// Three ways to learn what a store held that its files no longer show. Each extends segments that were found, or adds
// ones of which nothing is intact. None takes retention, a torn end or rows that were never stored for a loss.
namespace lem::server {

/// The head of the segment that follows `segment` in its epoch.
[[nodiscard]] SegmentHead head_after(const Segment& segment);

/// If the ledger is `behind`, a stream's oldest files may be missing because of retention.
void ask_ledger(FoundStore& found, const std::map<std::string, RecordedStream>& ledger, bool behind);

/// A segment is synced before the next one begins, so that one's head says where it ended.
void ask_neighbours(FoundStore& found, Store store);

/// Both stores have the same rows in epochs that begin together. A power cut may spare one and not the other, so where
/// there is a ledger, this only explains unreadable files.
void ask_other_store(FoundStore& found, Store store, const FoundStore& other, bool has_ledger);

}  // namespace lem::server
