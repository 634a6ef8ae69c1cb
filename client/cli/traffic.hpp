#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "lem/subscriber.hpp"

namespace lem::cli {

/// What `lem sub --stats` reports.
class Traffic {
 public:
  /// `now` is the wall time at which the delivery was decoded.
  void add(const Delivery& delivery, Timestamp now);
  [[nodiscard]] std::string summary(std::uint64_t bytes_received) const;

 private:
  [[nodiscard]] std::int64_t age_at(double share) const;

  std::uint64_t rows_ = 0;
  std::uint64_t lost_rows_ = 0;
  std::uint64_t raw_bytes_ = 0;
  std::uint64_t live_rows_ = 0;
  std::map<std::int64_t, std::uint64_t> ages_;  ///< rows by their age in milliseconds, up to a minute
};

}  // namespace lem::cli
