#include "client/formats/folder/gap_report.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/text/time_format.hpp"

namespace lem::formats::folder {
namespace {

constexpr std::uint64_t gaps_to_name = 10;

}  // namespace

void GapReport::add(const Gap& gap) {
  if (!window_.overlaps(std::min(gap.after, gap.before), std::max(gap.after, gap.before))) return;
  rows_ += gap.rows;
  if (sink_) sink_(gap);
  if (++count_ > gaps_to_name || !notify_) return;
  std::string text = gap.rows == 0 ? "gap: rows may be missing" : fmt::format("gap: {} rows are missing", gap.rows);
  if (gap.after != Timestamp::min()) text += " after " + format_time(gap.after);
  if (gap.before != Timestamp::max())
    text += (gap.after != Timestamp::min() ? " and before " : " before ") + format_time(gap.before);
  notify_(text);
}

void GapReport::finish() {
  const Notify notify = std::exchange(notify_, nullptr);
  if (notify && count_ > gaps_to_name) notify(fmt::format("in all, {} rows are missing in {} gaps", rows_, count_));
}

}  // namespace lem::formats::folder
