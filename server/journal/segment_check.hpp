#pragma once

#include "server/journal/segment_index.hpp"
#include "server/journal/storage.hpp"

// Compares a segment's file with what its index expects. Whoever finds a loss first logs it, and has it counted.
namespace lem::server {

/// What can be read of `segment`, after reporting what cannot.
[[nodiscard]] std::optional<SegmentContent> load_segment(Storage& storage, const SegmentIndex& index,
                                                         const Segment& segment);
/// The same, for a caller that needs no records.
void check_segment(Storage& storage, const SegmentIndex& index, const Segment& segment);
/// Reports that only `intact` is left of `segment`, unless that is known.
void report_damage(const SegmentIndex& index, const Segment& segment, const Extent& intact, std::string_view reason);

}  // namespace lem::server
