#pragma once

#include <memory>

#include "common/events/event.hpp"

namespace lem::events {

/// Finds the events of one stream, in constant memory. They do not depend on how the rows are split over calls.
class Detector {
 public:
  /// Throws for bad thresholds, and unless `can_search(schema)`.
  Detector(const Schema& schema, const Thresholds& thresholds);
  Detector(Detector&&) noexcept;
  Detector& operator=(Detector&&) noexcept;
  ~Detector();

  /// Appends the events that have ended to `found`. They come by their ends, some seconds late.
  void add(const Rows& rows, std::vector<Event>& found);
  /// Appends all that remain. Further rows start afresh.
  void finish(std::vector<Event>& found);
  /// The events under way, as far as they have come.
  [[nodiscard]] std::vector<Event> under_way() const;
  /// Rows that were passed over, because their status words have C37.118's flag for data that must not be used.
  [[nodiscard]] std::uint64_t unusable_rows() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Whether there are times, and a channel in which events can be found.
[[nodiscard]] bool can_search(const Schema& schema);

}  // namespace lem::events
