#pragma once

#include <optional>

#include "lem/rows.hpp"

namespace lem::c37118 {

/// Tells from STAT's "data modified" whether a PMU's values are relayed after a lossy codec. Such a relay sets the bit
/// in every row, whereas a PDC that interpolates sets it in a few.
class ModifiedWatch {
 public:
  /// The first row that is no filler decides. After that it takes a second of rows with the bit, or a minute of rows
  /// without. Returns whether any of `rows` counts as relayed.
  bool add(const Rows& rows, double rate);

 private:
  std::optional<bool> is_relayed_;
  double contrary_rows_ = 0;
};

}  // namespace lem::c37118
