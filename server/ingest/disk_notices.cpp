#include "server/ingest/disk_notices.hpp"

#include <fmt/core.h>

#include <utility>

namespace lem::server {

std::optional<std::string> DiskNotices::news(Instant now) {
  if (auto text = end_of_failure()) return text;
  if (told_ == Trouble::failure) return std::nullopt;
  if (const std::string failure = journal_.works() ? "" : journal_.status().failure; !failure.empty()) {
    told_ = Trouble::failure;
    return fmt::format(
        "the daemon cannot store rows: {}; subscribers still get them, but none is acknowledged until its disk works "
        "again",
        failure);
  }
  if (journal_.congested() || awaited_since_ <= now - lag_time) held_back(now);
  if (now >= lagging_until_) return end_of_lag();
  if (std::exchange(told_, Trouble::lag) == Trouble::lag) return std::nullopt;
  return "the daemon's disk is not keeping up, so rows have to wait until it has stored the earlier ones";
}

std::optional<std::string> DiskNotices::last_news(bool all_stored) {
  if (auto text = end_of_failure()) return text;
  return all_stored ? end_of_lag() : std::nullopt;
}

// The generation also reveals a failure that was over before anybody looked.
std::optional<std::string> DiskNotices::end_of_failure() {
  const Journal::Generation generation = journal_.generation();
  if (generation == generation_ || !journal_.accepts(generation)) return std::nullopt;
  generation_ = generation;
  told_ = Trouble::none;
  awaited_since_ = never;
  lagging_until_ = {};
  return "the daemon's disk works again after a failure; the rows that it did not store are sent again";
}

std::optional<std::string> DiskNotices::end_of_lag() {
  if (told_ != Trouble::lag) return std::nullopt;
  told_ = Trouble::none;
  return "the daemon's disk has caught up";
}

}  // namespace lem::server
