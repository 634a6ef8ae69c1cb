#pragma once

#include <fmt/core.h>

#include <optional>
#include <utility>

#include "client/python/native/writer.hpp"
#include "common/events/detector.hpp"

namespace lem::python {

/// Finds the events of one stream, whose channels may change.
class Search {
 public:
  Search(const events::Thresholds& thresholds, analysis::ChannelHints hints, Hooks hooks)
      : thresholds_(thresholds), coding_{.hints = std::move(hints)}, hooks_(std::move(hooks)) {
    validate(thresholds_);
  }

  /// Throws for rows in which no event can be found.
  void add(const Table& table) {
    if (!detector_ || table.schema != given_) {
      end_run();
      given_ = table.schema;
      detector_.emplace(plan_channels(table, false, coding_, hooks_).schema(), thresholds_);
    }
    table.for_each_batch(hooks_, [this](const Rows& rows) { detector_->add(rows, found_); });
  }

  /// All events, by their starts.
  [[nodiscard]] std::vector<events::Event> finish() {
    end_run();
    consolidate(found_);
    return std::exchange(found_, {});
  }

 private:
  void end_run() {
    if (!detector_) return;
    detector_->finish(found_);
    if (const std::uint64_t count = detector_->unusable_rows(); count != 0) {
      hooks_.notify(
          fmt::format("{} rows were passed over, because their status words say that they must not be used", count));
    }
    detector_.reset();
  }

  events::Thresholds thresholds_;
  Coding coding_;
  Hooks hooks_;
  Schema given_;
  std::optional<events::Detector> detector_;
  std::vector<events::Event> found_;
};

}  // namespace lem::python
