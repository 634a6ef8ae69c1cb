#include "client/recorder/overlap.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "client/recorder/rotation.hpp"

namespace lem::recorder {

RowKey key_of(const Rows& rows, std::size_t row) {
  // Values will not do for rows with times, since a daemon that crashed encodes resent rows anew.
  if (!rows.times.empty()) return static_cast<RowKey>(rows.times[row].time_since_epoch().count());
  constexpr RowKey odd_constant = 0x9E3779B97F4A7C15;
  RowKey key = 0;
  for (const auto& column : rows.columns)
    key = std::rotl((key ^ std::bit_cast<RowKey>(column[row])) * odd_constant, 29);
  return key;
}

Overlap Overlap::ending_with(std::deque<RowKey> rows) {
  Overlap overlap;
  overlap.rows_ = std::move(rows);
  overlap.seeks_ = true;
  return overlap;
}

std::uint64_t Overlap::note_missing(std::uint64_t count) {
  if (!schema_) return 0;
  const std::uint64_t unclaimed = rows_.size() - std::min<std::uint64_t>(rows_.size(), missing_);
  missing_ += count;
  return std::min(count, unclaimed);
}

std::size_t Overlap::drop(std::uint64_t count) {
  const std::size_t dropped = std::min<std::uint64_t>(count, rows_.size());
  rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(dropped));
  return dropped;
}

Overlap::Known Overlap::take(const Delivery& delivery) {
  const Rows& rows = delivery.rows;
  if (rows.empty() || (rows_.empty() && !until_)) return {};
  const std::uint64_t missing = std::exchange(missing_, 0);
  // Other channels of rows without times can only be counted.
  if (schema_ && !schema_->has_time && *schema_ != delivery.layout->schema) {
    const std::size_t in_gap = drop(missing);
    return {drop(rows.size()), in_gap};
  }
  std::uint64_t in_gap = 0;
  if (missing != 0) {
    // The gap may also lie before the rows on disk, if the index has lost it. Keys that repeat cannot tell.
    const auto next = std::ranges::find(rows_, key_of(rows, 0));
    const bool is_unique = std::ranges::count(rows_, key_of(rows, 0)) == 1;
    in_gap = drop(is_unique ? std::min<std::uint64_t>(missing, next - rows_.begin()) : missing);
  }
  std::size_t count = 0;
  if (std::exchange(seeks_, false)) {
    while (count < rows.size() && std::ranges::find(rows_, key_of(rows, count)) == rows_.end()) ++count;
    if (count == rows.size()) count = 0;
  }
  if (const auto times = until_ ? times_of(rows) : std::nullopt) {
    // A wild time among old rows does not make the rest new.
    const auto is_new = [&](Timestamp time) { return time > *until_ && time <= times->last; };
    count = static_cast<std::size_t>(std::ranges::find_if(rows.times, is_new) - rows.times.begin());
  }
  for (; count < rows.size(); ++count) {
    const auto known = std::ranges::find(rows_, key_of(rows, count));
    if (known == rows_.end()) break;
    rows_.erase(rows_.begin(), std::next(known));
  }
  if (count < rows.size()) *this = {};
  return {count, in_gap};
}

std::vector<RowSpan> spans_after(const Delivery& delivery, std::size_t count) {
  std::vector<RowSpan> spans = delivery.whole ? std::vector<RowSpan>{{0, delivery.rows.size()}} : delivery.kept;
  for (RowSpan& span : spans) {
    const std::size_t dropped = std::min(span.count, count);
    span = {span.first + dropped, span.count - dropped};
    count -= dropped;
  }
  std::erase_if(spans, [](RowSpan span) { return span.count == 0; });
  return spans;
}

}  // namespace lem::recorder
