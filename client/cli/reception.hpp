#pragma once

#include <limits>

#include "client/cli/traffic.hpp"

namespace lem::cli {

/// A subscription, up to a count of rows.
class Reception {
 public:
  /// With `stats`, `report` gives the traffic.
  explicit Reception(const SubscriberOptions& wanted, std::optional<std::uint64_t> count = {}, bool stats = false)
      : subscriber(wanted), left_(count.value_or(std::numeric_limits<std::uint64_t>::max())), counts_(stats) {}

  /// Tells of a gap itself, and then gives a delivery with `lost_rows`.
  std::optional<Delivery> next(std::chrono::milliseconds timeout);
  [[nodiscard]] bool has_ended() const { return left_ == 0 || subscriber.finished(); }
  void report();

  Subscriber subscriber;

 private:
  std::uint64_t left_;
  bool counts_;
  Traffic traffic_;
};

}  // namespace lem::cli
