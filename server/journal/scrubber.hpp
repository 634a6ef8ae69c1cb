#pragma once

#include "server/base/clock.hpp"
#include "server/journal/catalog.hpp"
#include "server/journal/storage.hpp"

namespace lem::server {

/// Finds damage that no reader has met. Every few seconds it compares the names and sizes of the files with the
/// indexes. It also reads every segment: at full speed after a start, and from then on slowly, over and over. For one
/// thread.
class Scrubber {
 public:
  static constexpr std::uint64_t bytes_per_second = std::uint64_t{128} << 10U;
  /// Between passes, and between listings of up to a thousand files. Longer listings are as much rarer.
  static constexpr std::chrono::seconds pause{2};

  Scrubber(Storage& storage, std::span<const Catalog> catalogs) : storage_(storage), catalogs_(catalogs) {}

  /// Does one small piece of work. False if none is due.
  bool step(Instant now);

 private:
  /// Returns the number of files.
  std::size_t compare_listing(const Catalog& catalog);
  void read_next(Instant now);

  Storage& storage_;
  std::span<const Catalog> catalogs_;
  Instant next_listing_{};
  Instant next_read_{};
  std::vector<std::pair<std::weak_ptr<SegmentIndex>, Position>> suspects_;  ///< whose files have another size
  std::vector<std::weak_ptr<SegmentIndex>> unread_;                         ///< in this pass
  Position cursor_;                                                         ///< in the last of those
  bool first_pass_ = true;
};

}  // namespace lem::server
