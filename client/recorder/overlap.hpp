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
  /// These rows of `schema`, in this order; some may not come.
  Overlap(std::deque<RowKey> rows, Schema schema) : rows_(std::move(rows)), schema_(std::move(schema)) {}
  /// These rows, and all that come before one of them in the first delivery. For another store, whose frames differ.
  [[nodiscard]] static Overlap ending_with(std::deque<RowKey> rows);
  /// All rows up to and with this time.
  explicit Overlap(Timestamp until) : until_(until) {}

  struct Known {
    std::size_t rows = 0;      ///< the first so many of a delivery are on disk
    std::uint64_t in_gap = 0;  ///< and so many of those that were missing before it
  };

  /// Give it each delivery with a frame once.
  [[nodiscard]] Known take(const Delivery& delivery);
  /// The journal lacks the next `count` rows. Returns how many of them may be on disk, which the next rows will show.
  std::uint64_t note_missing(std::uint64_t count);

 private:
  std::size_t drop(std::uint64_t count);

  std::deque<RowKey> rows_;
  std::optional<Schema> schema_;  ///< if `rows_` are the very next
  std::uint64_t missing_ = 0;     ///< since the last rows
  bool seeks_ = false;
  std::optional<Timestamp> until_;
};

/// Where the rows of `delivery`, without the first `count`, lie in its frame.
[[nodiscard]] std::vector<RowSpan> spans_after(const Delivery& delivery, std::size_t count);

}  // namespace lem::recorder
