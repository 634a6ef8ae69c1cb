#include "client/recorder/overlap.hpp"

#include <algorithm>
#include <bit>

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

std::size_t Overlap::take(const Rows& rows) {
  std::size_t count = 0;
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
  if (count < rows.size() && (until_ || !rows_.empty())) *this = {};
  return count;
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
