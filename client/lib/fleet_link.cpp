#include "client/lib/fleet_link.hpp"

#include <fmt/core.h>

#include <thread>
#include <utility>

namespace lem::client {

using namespace std::chrono_literals;

void FleetLink::connect(Instant deadline) {
  std::this_thread::sleep_until(std::min(deadline, retry_at_));
  if (Clock::now() >= retry_at_) broker_ = connect_();
}

void FleetLink::note_answer() {
  if (!std::exchange(has_answered_, true)) down_since_.reset();
}

void FleetLink::note_progress() {
  if (std::exchange(down_since_, std::nullopt)) notify(fmt::format("connected to {} again", options_.address));
  refused_since_.reset();
  backoff_.reset();
}

void FleetLink::fail(const Error& error) {
  // A server that is starting, or a file that is being renewed, refuses for a moment a login that has worked before.
  constexpr auto refusal_time = 10s;
  const Instant now = Clock::now();
  const bool was_connected = std::exchange(broker_, nullptr) != nullptr;
  const bool was_up = !down_since_;
  if (was_up) down_since_ = now;
  if (error.kind() == ErrorKind::io) {
    refused_since_.reset();
  } else if (!refused_since_) {
    refused_since_ = now;
  }
  const auto patience = has_answered_ ? options_.give_up_after : options_.connect_timeout;
  if ((patience && now >= *down_since_ + *patience) ||
      (refused_since_ && (was_connected || !has_answered_ || now >= *refused_since_ + refusal_time)))
    throw Error(error.kind(), fmt::format("{}: {}", options_.address, error.what()));
  if (has_answered_ && (was_up || now >= next_reminder_)) {
    notify(fmt::format("{} {}: {}; trying again", was_up ? "lost the connection to" : "still cannot read from",
                       options_.address, error.what()));
    next_reminder_ = now + 5min;
  }
  retry_at_ = now + backoff_.next();
}

void FleetLink::notify(const std::string& text) const {
  if (options_.notify) options_.notify(text);
}

}  // namespace lem::client
