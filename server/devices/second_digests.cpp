#include "server/devices/second_digests.hpp"

namespace lem::server {

bool SecondDigests::claim(const Stream& stream, std::chrono::sys_seconds second, std::uint32_t digest) {
  constexpr std::size_t remembered = 16'384;  // four and a half hours
  const auto number = static_cast<std::uint32_t>(second.time_since_epoch().count());
  const Lock lock(mutex_);
  Slot& slot = slots_.try_emplace(stream.weak_from_this(), remembered).first->second[number % remembered];
  if (slot.second != number) slot = {number, digest};
  return slot.digest == digest;
}

void SecondDigests::tidy() {
  const Lock lock(mutex_);
  std::erase_if(slots_, [](const auto& entry) { return entry.first.expired(); });
}

}  // namespace lem::server
