#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "server/base/clock.hpp"

namespace lem::server {

/// Both in bytes a second.
struct LinkRates {
  double link = 0;
  double streams = 0;
};

/// Finds a link that stays slower than its streams. One burst is not enough, however long it takes to drain.
class LinkWatch {
 public:
  static constexpr std::chrono::seconds interval{5};

  [[nodiscard]] bool is_due(Instant now) const { return samples_.empty() || now >= samples_.back().time + interval; }
  /// While the link is busy: it has delivered `delivered` bytes in all, and the streams have made `made` since the last
  /// sample.
  void sample(Instant now, std::uint64_t delivered, double made);
  /// The link has caught up.
  void reset() { samples_.clear(); }

  /// The rates over the last minutes of being busy, if the link was the slower in both halves of that time.
  [[nodiscard]] std::optional<LinkRates> shortfall() const;

 private:
  struct Sample {
    Instant time;
    std::uint64_t delivered = 0;
    double made = 0;  ///< since the first sample
  };

  [[nodiscard]] static LinkRates between(const Sample& first, const Sample& last);

  std::deque<Sample> samples_;
};

}  // namespace lem::server
