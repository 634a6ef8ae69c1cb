#pragma once

#include <cstdint>
#include <vector>

#include "proto/native/messages.hpp"

namespace lem::native {

/// Row numbers from `first` up to, but without, `end`.
struct RowRange {
  std::uint64_t first = 0;
  std::uint64_t end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - first; }
  bool operator==(const RowRange&) const = default;
};

/// Which rows of which sources have been seen, for recognising a resend. Past `max_runs` separate runs, it forgets the
/// one that was extended longest ago.
class SourceRows {
 public:
  static constexpr std::size_t max_runs = 1024;

  struct Run {
    SourceId source;
    RowRange rows;
  };

  void add(SourceId source, RowRange rows);
  /// The parts of `rows` that are new, in order. Rows of an unnumbered source are always new.
  [[nodiscard]] std::vector<RowRange> missing(SourceId source, RowRange rows) const;
  /// The first row at or after `row` that has not been seen.
  [[nodiscard]] std::uint64_t first_missing(SourceId source, std::uint64_t row) const;
  /// Disjoint and not adjacent; the most recently extended is last.
  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }

 private:
  std::vector<Run> runs_;
};

}  // namespace lem::native
