#pragma once

#include <deque>
#include <optional>

#include "lem/subscriber.hpp"

namespace lem::recorder {

/// Tells a row from its neighbours: its time, or else a hash of its values.
using RowKey = std::uint64_t;
[[nodiscard]] RowKey key_of(const Rows& rows, std::size_t row);

/// The rows that a resumed stream brings again, though they are on disk. It ends with the first new row.
class Overlap {
 public:
  Overlap() = default;
  /// These rows, in this order; some may not come.
  explicit Overlap(std::deque<RowKey> rows) : rows_(std::move(rows)) {}
  /// All rows up to and with this time.
  explicit Overlap(Timestamp until) : until_(until) {}

  /// How many of the first `rows` are on disk. Give it each delivery once.
  [[nodiscard]] std::size_t take(const Rows& rows);

 private:
  std::deque<RowKey> rows_;
  std::optional<Timestamp> until_;
};

/// Where the rows of `delivery`, without the first `count`, lie in its frame.
[[nodiscard]] std::vector<RowSpan> spans_after(const Delivery& delivery, std::size_t count);

}  // namespace lem::recorder
