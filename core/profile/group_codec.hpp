#pragma once

#include <array>
#include <memory>
#include <span>

#include "core/layout/groups.hpp"
#include "lem/codec.hpp"

namespace lem {

/// Consecutive rows, with all their columns.
struct RowRange {
  const Rows& rows;
  std::size_t first = 0;
  std::size_t count = 0;

  [[nodiscard]] RowRange part(std::size_t from, std::size_t size) const { return {rows, first + from, size}; }
  [[nodiscard]] std::span<const double> column(std::size_t index) const {
    return std::span(rows.columns[index]).subspan(first, count);
  }
  /// Empty for a stream without times.
  [[nodiscard]] std::span<const Timestamp> times() const {
    return rows.times.empty() ? std::span<const Timestamp>() : std::span(rows.times).subspan(first, count);
  }
};

/// A member's values in a piece of at most `max_piece` rows. One that is only carried has zeros.
[[nodiscard]] inline std::span<const double> values_of(const Member& member, RowRange piece) {
  static constexpr std::array<double, max_piece> zeros{};
  return member.column ? piece.column(*member.column) : std::span(zeros).first(piece.count);
}

/// Makes one group's section of each frame. `stats` has an item for each member, whose `values` the caller counts.
class GroupEncoder {
 public:
  virtual ~GroupEncoder() = default;

  /// Appends the section for `rows`: whole blocks, then at most one short block. There may be no rows. `closing` asks
  /// for whatever a complete file still owes.
  virtual void encode(RowRange rows, bool closing, Bytes& out, std::span<ChannelStats> stats) = 0;
  /// Appends the state of a decoder that has read every section so far.
  virtual void save(Bytes& out) const = 0;
};

class GroupDecoder {
 public:
  virtual ~GroupDecoder() = default;

  /// Writes `count` values to each member's column, unless that is null. Any `section` is safe; one that cannot be
  /// right throws.
  virtual void decode(ByteView section, std::size_t count, std::span<double* const> columns,
                      std::span<ChannelStats> stats) = 0;
  virtual void save(Bytes& out) const = 0;
  /// Takes what `save` wrote. Called at most once, on a new decoder.
  virtual void restore(ByteView state) = 0;
};

}  // namespace lem
