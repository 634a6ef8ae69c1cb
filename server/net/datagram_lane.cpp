#include "server/net/datagram_lane.hpp"

#include <utility>

#include "core/base/bytes.hpp"

namespace lem::server {
namespace {

/// About a second of 1,000 devices.
constexpr std::size_t most_waiting = std::size_t{16} << 20U;
constexpr std::size_t most_kept = std::size_t{1} << 20U;

}  // namespace

void Parcel::add(const net::Address& sender, ByteView datagram, Instant arrival) {
  items_.push_back({sender, datagram.size(), arrival});
  put_bytes(bytes_, datagram);
}

void Parcel::deliver(DatagramSession& session) const {
  ByteView rest = bytes_;
  for (const Item& item : items_) {
    session.receive(item.sender, rest.first(item.size), item.arrival);
    rest = rest.subspan(item.size);
  }
}

void Parcel::clear() {
  if (bytes() > most_kept) *this = {};
  items_.clear();
  bytes_.clear();
}

void DatagramLane::add(const net::Address& sender, ByteView datagram, Instant arrival) {
  const Lock lock(mutex_);
  waiting_.add(sender, datagram, arrival);
}

void DatagramLane::wake() {
  {
    const Lock lock(mutex_);
    if (waiting_.bytes() == 0 || std::exchange(is_woken_, true)) return;
  }
  loop_.post([self = shared_from_this()] { self->tick(); });
}

bool DatagramLane::is_full() const {
  const Lock lock(mutex_);
  return waiting_.bytes() >= most_waiting;
}

void DatagramLane::post(std::function<void(DatagramSession&)> action) {
  loop_.post([self = shared_from_this(), action = std::move(action)] {
    self->deliver();
    if (self->session_) action(*self->session_);
    self->tick();
  });
}

void DatagramLane::stop() {
  loop_.post([self = shared_from_this()] {
    self->deliver();
    if (const auto session = std::move(self->session_)) session->shut_down();
  });
}

void DatagramLane::deliver() {
  {
    const Lock lock(mutex_);
    std::swap(taken_, waiting_);
    is_woken_ = false;
  }
  if (session_) taken_.deliver(*session_);
  taken_.clear();
}

void DatagramLane::tick() {
  // If the daemon has been held up, what has waited is read first, so that its senders are not taken for silent.
  const Instant now = Clock::now();
  if (session_ && now - std::exchange(last_tick_, now) > std::chrono::milliseconds(100)) collect_();
  deliver();
  const Instant next = session_ ? session_->tick(now) : never;
  if (next >= alarm_) return;
  loop_.at(alarm_ = next, [weak = weak_from_this(), next] {
    const auto self = weak.lock();
    if (!self || self->alarm_ != next) return;
    self->alarm_ = never;
    self->tick();
  });
}

}  // namespace lem::server
