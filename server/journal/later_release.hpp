#pragma once

#include "server/journal/segment_index.hpp"

namespace lem::server {

/// A file in a store's folder, by its first bytes.
struct SegmentFile {
  std::string path;
  std::uint64_t size = 0;
  std::optional<SegmentHead> head;      ///< nothing if it is unreadable
  std::optional<SegmentHead> recorded;  ///< the head that the ledger has for it
  std::uint8_t format = segment_format;
};

/// Of each store, oldest first.
using SegmentFiles = std::array<std::vector<SegmentFile>, all_stores.size()>;

/// Throws `unsupported` if the version bytes of `files` are the work of a later release. If it returns, any that are
/// wrong are damaged.
void refuse_later_release(const SegmentFiles& files);

}  // namespace lem::server
