#include "server/fanout/link_window.hpp"

#include <utility>

#include "proto/native/messages.hpp"

namespace lem::server {

using namespace std::chrono_literals;

void LinkWindow::note_sent(std::uint64_t total, Instant now) {
  constexpr std::size_t most_writes = 256;
  const std::uint64_t on_the_way = total - delivered_;
  const Write write{total, now, on_the_way, !writes_.empty() && on_the_way > 2 * smallest};
  if (!writes_.empty() && (writes_.size() == most_writes || now < writes_.back().time + 10ms)) {
    writes_.back() = {total, writes_.back().time, on_the_way, writes_.back().queued};
  } else {
    writes_.push_back(write);
  }
}

void LinkWindow::update(std::uint64_t total, std::size_t unconfirmed, Instant now) {
  std::uint64_t arrived = total - std::min<std::uint64_t>(total, unconfirmed);
  if (read_) arrived = std::min(arrived, std::min(*read_, total) + native::receipt_bytes);
  delivered_ = std::max(delivered_, arrived);
  for (; !writes_.empty() && writes_.front().end <= delivered_; writes_.pop_front()) learn(writes_.front(), now);
  if (wait(now) > round_trip_ + queue_time) size_ = std::min(size_, fitting(writes_.front(), wait(now)));
  updated_ = now;
}

// The write arrived at some time since the last update, so there are two bounds for how long it took.
void LinkWindow::learn(const Write& write, Instant now) {
  constexpr Duration longest_round_trip = 3s;
  const Duration at_most = now - write.time;
  if (!write.queued) {
    // Two in a row, since one may have been a large snapshot or a lost packet.
    const Duration at_least = updated_ - write.time;
    round_trip_ =
        std::max(round_trip_, std::min({at_least, std::exchange(last_unqueued_, at_least), longest_round_trip}));
  }
  round_trip_ = std::min(round_trip_, at_most);
  if (at_most <= round_trip_ + queue_time) size_ = std::max(size_, fitting(write, at_most));
}

std::size_t LinkWindow::fitting(const Write& write, Duration time) const {
  constexpr double fastest_growth = 3;
  const std::chrono::duration<double> goal = round_trip_ + queue_time;
  const double factor = std::min(fastest_growth, goal / std::max(time, Duration(1)));
  return std::clamp(static_cast<std::size_t>(factor * static_cast<double>(write.on_the_way)), smallest, largest);
}

bool LinkWindow::is_open(std::uint64_t total) const {
  constexpr std::size_t several_packets = 8192;
  return room(total) >= std::min(size() / 3, several_packets);
}

std::size_t LinkWindow::room(std::uint64_t total) const {
  return size() - std::min<std::uint64_t>(size(), total - delivered_);
}

}  // namespace lem::server
