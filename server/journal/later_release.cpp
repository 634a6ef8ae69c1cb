#include "server/journal/later_release.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "core/base/text.hpp"

namespace lem::server {
namespace {

/// The files that claim one later format, and that no file of this release's format follows in their store.
struct Claim {
  std::vector<const SegmentFile*> files;
  bool all_recorded = true;  ///< the ledger says that this release wrote them
};

bool is_credible(std::uint8_t format, const Claim& claim, bool has_own_files) {
  // One byte is all the evidence, so it must name the very next format, which no flipped bit can do.
  if (claim.files.size() == 1) return format == segment_format + 1 && !claim.all_recorded;
  const bool one_bit_off = std::has_single_bit(static_cast<unsigned>(format ^ segment_format));
  return !has_own_files || !claim.all_recorded || !one_bit_off;
}

}  // namespace

// A later release writes every new segment in its format, and this one never ran after it. So its files are the newest
// and agree with each other, while damage strikes any file with any value.
void refuse_later_release(const SegmentFiles& files) {
  std::map<std::uint8_t, Claim> claims;
  bool has_own_files = false;
  for (const std::vector<SegmentFile>& store : files) {
    const auto own = std::ranges::find_if(store.rbegin(), store.rend(), [](const SegmentFile& file) {
      return file.head && file.format == segment_format;
    });
    has_own_files = has_own_files || own != store.rend();
    for (auto file = store.rbegin(); file != own; ++file) {
      if (file->format <= segment_format) continue;
      Claim& claim = claims[file->format];
      claim.files.push_back(&*file);
      claim.all_recorded = claim.all_recorded && file->recorded;
    }
  }
  for (const auto& [format, claim] : claims) {
    if (!is_credible(format, claim, has_own_files)) continue;
    throw Error(ErrorKind::unsupported,
                fmt::format("cannot use {} in data_dir: it has journal format {}, and this release reads {}; run the "
                            "later release, or move the file away",
                            quote(claim.files.front()->path), format, segment_format));
  }
}

}  // namespace lem::server
