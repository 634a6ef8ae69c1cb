#include "client/cli/traffic.hpp"

#include <fmt/core.h>

namespace lem::cli {

void Traffic::add(const Delivery& delivery, Timestamp now) {
  using namespace std::chrono_literals;
  rows_ += delivery.rows.size();
  lost_rows_ += delivery.lost_rows;
  raw_bytes_ += sizeof(double) * delivery.rows.size() * delivery.rows.columns.size();
  for (const Timestamp time : delivery.rows.times) {
    if (time > now || time < now - 1min) continue;  // a recording, or a wrong clock
    ++ages_[std::chrono::ceil<std::chrono::milliseconds>(now - time).count()];
    ++live_rows_;
  }
}

std::int64_t Traffic::age_at(double share) const {
  std::uint64_t seen = 0;
  for (const auto& [age, count] : ages_) {
    seen += count;
    if (static_cast<double>(seen) >= share * static_cast<double>(live_rows_)) return age;
  }
  return 0;
}

std::string Traffic::summary(std::uint64_t bytes_received) const {
  std::string text =
      fmt::format("{} rows, {} lost; {} bytes received for {} bytes of values (ratio {:.1f})", rows_, lost_rows_,
                  bytes_received, raw_bytes_, static_cast<double>(raw_bytes_) / static_cast<double>(bytes_received));
  if (live_rows_ != 0) {
    text += fmt::format("; latency from timestamp to decoded: median {} ms, 99% {} ms, largest {} ms", age_at(0.5),
                        age_at(0.99), age_at(1));
  }
  return text;
}

}  // namespace lem::cli
