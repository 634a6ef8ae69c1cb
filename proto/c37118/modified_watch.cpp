#include "proto/c37118/modified_watch.hpp"

#include <cmath>

#include "proto/c37118/frame.hpp"

namespace lem::c37118 {

bool ModifiedWatch::add(const Rows& rows, double rate) {
  constexpr double fewest_rows = 10;
  bool any = is_relayed_.value_or(false);
  for (std::size_t row = 0; row < rows.status.size(); ++row) {
    const Status status = rows.status[row];
    // A PMU in test mode has the same bits as a PDC's filler, but has values.
    if ((status & stat::not_usable) != 0 && std::isnan(rows.columns.at(0)[row])) continue;
    const bool is_modified = (status & stat::modified) != 0;
    contrary_rows_ = is_relayed_ == is_modified ? 0 : contrary_rows_ + 1;
    if (!is_relayed_ || contrary_rows_ >= (is_modified ? 1 : 60) * std::max(rate, fewest_rows)) {
      is_relayed_ = is_modified;
      contrary_rows_ = 0;
    }
    any = any || *is_relayed_;
  }
  return any;
}

}  // namespace lem::c37118
