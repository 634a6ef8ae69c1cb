#pragma once

#include <chrono>

#include "client/formats/base/source.hpp"

namespace lem::cli {

/// A line on the terminal that says how far long work has come. It appears after a second, if standard error is a
/// terminal, and leaves no trace.
class Progress {
 public:
  /// With both its ends, `window` tells the share that is done.
  explicit Progress(bool wanted, const formats::TimeWindow& window = {});
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { erase(); }

  /// Has a source that is opened with `options` tell how much of its file it has read.
  void follow(formats::SourceOptions& options);
  void add(const Rows& rows);
  /// Makes room for other output.
  static void erase();

 private:
  bool wanted_;
  formats::TimeWindow window_;
  std::chrono::steady_clock::time_point next_;
  std::uint64_t rows_ = 0;
  std::optional<double> share_read_;
};

}  // namespace lem::cli
