#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/base/bytes.hpp"

namespace lem {

/// Predicts each time from those before it. A device stamps the same offsets in every second, however it rounds them,
/// so the prediction is the next offset in a table of them. Off that grid, it is the last step again.
class TimePredictor {
 public:
  /// A second with this many offsets or more is not learned.
  static constexpr std::size_t max_offsets = 4096;

  /// Moves past the leading `times` that are as predicted, and returns their number.
  std::size_t match(std::span<const Timestamp> times);
  /// Fills `times` with predictions, and moves past them.
  void fill(std::span<Timestamp> times);
  /// Moves past a time that was not the prediction.
  void correct(std::int64_t time);

  [[nodiscard]] std::int64_t last() const { return last_; }
  [[nodiscard]] std::int64_t step() const { return step_; }
  [[nodiscard]] bool on_grid() const { return in_table_ && table_.size() > 1; }
  /// How many slots of the grid lie between the last time and `time`, if both are on it and in that order.
  [[nodiscard]] std::optional<std::uint64_t> slots_before(std::int64_t time) const;
  /// The time on the grid that leaves out `slots`. Needs `on_grid`.
  [[nodiscard]] std::int64_t after_slots(std::uint64_t slots) const;

  void save(Bytes& out) const;
  void restore(ByteReader& in);

 private:
  using Offsets = std::vector<std::uint32_t>;  ///< nanoseconds into a second, ascending

  [[nodiscard]] std::int64_t predict() const { return on_grid() ? after_slots(0) : wrapping_add(last_, step_); }
  [[nodiscard]] std::int64_t at(std::uint32_t offset) const { return wrapping_add(second_, offset); }
  /// Up to `most` predictions in this second that teach nothing, so that `jump` can pass them all at once.
  [[nodiscard]] std::span<const std::uint32_t> ahead(std::size_t most) const;
  void jump(std::size_t slots);
  void advance(std::int64_t time);
  void locate(std::uint32_t offset);
  void end_second();

  std::int64_t last_ = 0;
  std::int64_t step_ = 0;
  bool started_ = false;
  Offsets table_;
  Offsets seen_;                   ///< this second's offsets; empty for as long as they follow the table
  bool novel_ = false;             ///< this second has had an offset that is not in the table
  std::uint32_t fingerprint_ = 0;  ///< of `seen_` at the end of the second before

  // These follow from `last_` and `table_`.
  std::int64_t second_ = 0;
  std::size_t slot_ = 0;  ///< the first with an offset not below that of `last_`
  bool in_table_ = false;
};

}  // namespace lem
