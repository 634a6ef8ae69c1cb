#pragma once

#include "client/formats/base/source.hpp"
#include "client/formats/folder/index.hpp"

namespace lem::formats::folder {

/// Counts the gaps that touch a window. The first few get a notice each, and the rest one together.
class GapReport {
 public:
  GapReport(TimeWindow window, Notify notify) : window_(window), notify_(std::move(notify)) {}

  void add(const Gap& gap);
  /// Gives the last notice, once.
  void finish();

  [[nodiscard]] std::uint64_t missing_rows() const { return rows_; }

 private:
  TimeWindow window_;
  Notify notify_;
  std::uint64_t count_ = 0;
  std::uint64_t rows_ = 0;
};

}  // namespace lem::formats::folder
