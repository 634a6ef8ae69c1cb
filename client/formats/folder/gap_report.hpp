#pragma once

#include "client/formats/base/source.hpp"
#include "client/formats/folder/index.hpp"

namespace lem::formats::folder {

using GapSink = std::function<void(const Gap&)>;

/// Counts the gaps that touch a window. The first few get a notice each, and the rest one together. With a `sink`, all
/// go there instead.
class GapReport {
 public:
  GapReport(TimeWindow window, Notify notify, GapSink sink = {})
      : window_(window), notify_(sink ? nullptr : std::move(notify)), sink_(std::move(sink)) {}

  void add(const Gap& gap);
  /// Gives the last notice, once.
  void finish();

  [[nodiscard]] std::uint64_t missing_rows() const { return rows_; }

 private:
  TimeWindow window_;
  Notify notify_;
  GapSink sink_;
  std::uint64_t count_ = 0;
  std::uint64_t rows_ = 0;
};

}  // namespace lem::formats::folder
