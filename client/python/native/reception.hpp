#pragma once

#include <chrono>
#include <optional>
#include <utility>

#include "client/python/native/collector.hpp"
#include "lem/subscriber.hpp"

namespace lem::python {

/// Rows that a subscriber will never get.
struct Loss {
  std::string stream;
  std::size_t position = 0;  ///< how many of the stream's collected rows come before it
  std::uint64_t rows = 0;
  bool at_source = false;
};

/// Collects what a subscriber delivers. It keeps that until it is taken, so a wait that is stopped loses nothing.
class Reception {
 public:
  Reception(SubscriberOptions options, Hooks hooks) : hooks_(std::move(hooks)), subscriber_(std::move(options)) {}

  /// Waits until there are rows or a loss, or the subscription has finished.
  void await_any(std::chrono::milliseconds timeout) {
    using namespace std::chrono;
    const auto deadline = steady_clock::now() + timeout;
    while (!has_news_ && receive(ceil<milliseconds>(deadline - steady_clock::now()))) continue;
  }

  /// Waits until the subscription has finished, or has more streams than `most_streams`.
  void await_all(std::size_t most_streams) {
    while (!subscriber_.finished() && collector_.streams() <= most_streams) receive(std::chrono::hours(1));
  }

  [[nodiscard]] std::pair<std::vector<Part>, std::vector<Loss>> take() {
    has_news_ = false;
    return {collector_.take(), std::exchange(losses_, {})};
  }

  [[nodiscard]] bool finished() const { return subscriber_.finished(); }

 private:
  bool receive(std::chrono::milliseconds timeout) {
    const std::optional<Delivery> got = subscriber_.next(timeout);
    if (got && got->lost_rows != 0) {
      losses_.push_back({got->stream, collector_.size(got->stream), got->lost_rows, got->lost_at_source});
    } else if (got) {
      collector_.add(got->stream, got->layout->schema, got->rows, 0, got->rows.size());
    }
    has_news_ = has_news_ || (got && (got->lost_rows != 0 || !got->rows.empty()));
    hooks_.check();
    return got.has_value();
  }

  Hooks hooks_;
  Subscriber subscriber_;
  Collector collector_;
  std::vector<Loss> losses_;
  bool has_news_ = false;
};

}  // namespace lem::python
