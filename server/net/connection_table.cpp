#include "server/net/connection_table.hpp"

#include <algorithm>
#include <vector>

namespace lem::server {
namespace {

Duration grace_in(Pool pool) {
  if (pool == Pool::data) return ConnectionTable::data_grace;
  return pool == Pool::http ? ConnectionTable::http_grace : Duration{};
}

}  // namespace

void ConnectionTable::Place::raise(Standing standing) {
  if (standing <= standing_) return;
  standing_ = standing;
  const Lock lock(table_.mutex_);
  if (!table_.members_.contains(number_)) return;  // it was displaced before it spoke
  Occupancy& pool = table_.occupancy(pool_);
  pool.strangers.erase(number_);
  pool.visitors.erase(number_);
  if (standing == Standing::visitor) pool.visitors.insert(number_);
}

void ConnectionTable::set_capacity(const Capacity& capacity) {
  std::vector<std::function<void()>> displaced;
  {
    const Lock lock(mutex_);
    occupancy(Pool::data).capacity = capacity.data;
    occupancy(Pool::http).capacity = capacity.http;
    occupancy(Pool::refusals).capacity = capacity.refusals;
    data_and_dials_ = capacity.data_and_dials;
    for (const Occupancy& pool : pools_) {
      while (pool.members > pool.capacity && !pool.strangers.empty())
        displaced.push_back(remove(*pool.strangers.begin()));
    }
  }
  for (const auto& displace : displaced) displace();
}

bool ConnectionTable::ready(Pool pool, Instant now) const {
  const Lock lock(mutex_);
  // Other threads close the displaced, and accepting must not run ahead of them.
  if (places_ - members_.size() >= Capacity::displaced) return false;
  return pool != Pool::http || !pools_.at(static_cast<std::size_t>(pool)).full() || next_to_go(pool, now);
}

std::optional<std::uint64_t> ConnectionTable::next_to_go(Pool pool, Instant now) const {
  const Occupancy& present = pools_.at(static_cast<std::size_t>(pool));
  if (!present.strangers.empty() && members_.at(*present.strangers.begin()).admitted + grace_in(pool) <= now)
    return *present.strangers.begin();
  // Half of the places keep turning over, and a mute crowd cannot drive the visitors out of the other half.
  if (present.visitors.size() > present.capacity / 2) return *present.visitors.begin();
  return std::nullopt;
}

std::unique_ptr<ConnectionTable::Place> ConnectionTable::admit(Pool pool, Instant now, std::function<void()> displace) {
  std::function<void()> make_room;
  std::unique_ptr<Place> place;
  {
    const Lock lock(mutex_);
    if (pool == Pool::data && occupancy(pool).full() && !next_to_go(pool, now)) pool = Pool::refusals;
    if (occupancy(pool).full()) {
      // The stranger that `ready` counted on may have spoken since. Then one goes before its time.
      const auto ripe = next_to_go(pool, now);
      make_room = remove(ripe ? *ripe : next_to_go(pool, never).value());
    }
    place = add({pool, now, std::move(displace)});
  }
  if (make_room) make_room();
  return place;
}

std::unique_ptr<ConnectionTable::Place> ConnectionTable::admit_dial() {
  const Lock lock(mutex_);
  // Established connections may hold more than their share, after a reload has added dials.
  const std::size_t data = std::max<std::size_t>(occupancy(Pool::data).members, 1);
  return data + occupancy(Pool::dials).members < data_and_dials_ ? add({.pool = Pool::dials}) : nullptr;
}

std::unique_ptr<ConnectionTable::Place> ConnectionTable::add(Member member) {
  const std::uint64_t number = next_number_++;
  const Pool pool = member.pool;
  members_.emplace(number, std::move(member));
  occupancy(pool).strangers.insert(number);
  ++occupancy(pool).members;
  ++places_;
  return std::make_unique<Place>(*this, number, pool);
}

std::function<void()> ConnectionTable::remove(std::uint64_t number) {
  Member member = std::move(members_.extract(number).mapped());
  Occupancy& pool = occupancy(member.pool);
  pool.strangers.erase(number);
  pool.visitors.erase(number);
  --pool.members;
  return std::move(member.displace);
}

void ConnectionTable::leave(std::uint64_t number) {
  const Lock lock(mutex_);
  if (members_.contains(number)) remove(number);
  --places_;
}

std::size_t ConnectionTable::size() const {
  const Lock lock(mutex_);
  return places_;
}

}  // namespace lem::server
