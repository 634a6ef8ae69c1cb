#pragma once

#include "client/formats/base/source.hpp"

namespace lem::formats {

/// Cuts batches of rows down to a window, and remarks on what it finds there.
class WindowFilter {
 public:
  WindowFilter(TimeWindow window, Notify notify) : window_(window), notify_(std::move(notify)) {}

  /// Throws for rows without times, if a window is set.
  void apply(Rows& rows);
  [[noreturn]] static void reject_untimed();
  /// Count rows that were not read, because they lie wholly inside the window, or wholly outside it.
  void count_inside(const Extent& rows);
  void count_outside(const Extent& rows) { seen_.add(rows); }
  /// Gives a notice, once, if the window had no rows or they were out of time order.
  void finish();

  [[nodiscard]] const Extent& seen() const { return seen_; }
  [[nodiscard]] const Extent& kept() const { return kept_; }

 private:
  TimeWindow window_;
  Notify notify_;
  Extent seen_;
  Extent kept_;
  Timestamp last_ = Timestamp::min();
  std::uint64_t steps_back_ = 0;
  std::string first_step_;
};

/// The rows of `source` within the window of `options`.
[[nodiscard]] std::unique_ptr<Source> select_window(std::unique_ptr<Source> source, const SourceOptions& options);

}  // namespace lem::formats
