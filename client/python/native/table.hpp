#pragma once

#include <algorithm>
#include <span>

#include "client/python/native/collector.hpp"

namespace lem::python {

/// Rows in memory that Python owns. All columns are of one length.
struct Table {
  Schema schema;
  std::span<const Timestamp> times;
  std::span<const Status> status;
  std::vector<std::span<const double>> columns;

  [[nodiscard]] std::size_t size() const { return columns.empty() ? 0 : columns.front().size(); }

  /// A copy of about so many `values`, in whole rows from `first` on.
  [[nodiscard]] Rows copy(std::size_t first, std::size_t values) const {
    const std::size_t count = std::min(size() - first, 1 + values / std::max<std::size_t>(1, columns.size()));
    const auto cut = [&]<class T>(std::span<const T> all) {
      return all.empty() ? std::vector<T>() : std::vector<T>(all.begin() + first, all.begin() + first + count);
    };
    Rows rows{.times = cut(times), .status = cut(status)};
    for (const auto& column : columns) rows.columns.push_back(cut(column));
    return rows;
  }

  /// Gives `sink` all rows, in batches that take it a few milliseconds.
  template <class Sink>
  void for_each_batch(const Hooks& hooks, Sink sink) const {
    constexpr std::size_t batch_values = std::size_t{1} << 15;
    for (std::size_t first = 0; first < size();) {
      hooks.check();
      const Rows rows = copy(first, batch_values);
      sink(rows);
      first += rows.size();
    }
  }
};

}  // namespace lem::python
