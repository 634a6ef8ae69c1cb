#include "proto/native/source_rows.hpp"

#include <algorithm>

namespace lem::native {

void SourceRows::add(SourceId source, RowRange rows) {
  if (source == SourceId::unnumbered || rows.first >= rows.end) return;
  std::erase_if(runs_, [&](const Run& run) {
    if (run.source != source || run.rows.end < rows.first || rows.end < run.rows.first) return false;
    rows = {std::min(rows.first, run.rows.first), std::max(rows.end, run.rows.end)};
    return true;
  });
  if (runs_.size() == max_runs) runs_.erase(runs_.begin());
  runs_.push_back({source, rows});
}

std::uint64_t SourceRows::first_missing(SourceId source, std::uint64_t row) const {
  for (const Run& run : runs_) {
    if (run.source == source && run.rows.first <= row && row < run.rows.end) return run.rows.end;
  }
  return row;
}

std::vector<RowRange> SourceRows::missing(SourceId source, RowRange rows) const {
  std::vector<RowRange> parts;
  for (std::uint64_t row = first_missing(source, rows.first); row < rows.end; row = first_missing(source, row)) {
    RowRange part{row, rows.end};
    for (const Run& run : runs_) {
      if (run.source == source && run.rows.first > row) part.end = std::min(part.end, run.rows.first);
    }
    parts.push_back(part);
    row = part.end;
  }
  return parts;
}

}  // namespace lem::native
