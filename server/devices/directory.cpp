#include "server/devices/directory.hpp"

namespace lem::server {

std::uint16_t DeviceDirectory::choose_slot(const net::Address& sender, c37118::IdCode id, Instant now) {
  // A device connects again within moments of losing its connection, and the old one may not have closed on our side.
  const auto patience = [&](const C37118Device& holder) {
    const Duration least = sender.scheme == net::Scheme::udp ? Duration(restart_time) : std::chrono::milliseconds(300);
    return std::max(least, silence_for(holder.state().rate));
  };
  std::optional<std::uint16_t> first_free;
  for (std::uint16_t slot = 0; slot < std::numeric_limits<std::uint16_t>::max(); ++slot) {
    const DeviceKey key{sender.host, id, slot};
    const auto found = admitted_.find(key);
    const DevicePtr holder = found != admitted_.end() ? found->second.lock() : nullptr;
    const Instant heard = holder ? holder->state().last_frame : Instant{};
    const bool free = !holder || (heard != Instant{} && now - heard >= patience(*holder));
    const auto note = known_devices_.find(key);
    if (free && note && note->port == sender.port) return slot;
    if (free && !first_free) first_free = slot;
    if (!holder && !note) break;
  }
  return first_free.value_or(0);
}

DevicePtr DeviceDirectory::admit(const IngestConfig& ingest, const net::Address& sender, c37118::IdCode id,
                                 Instant now) {
  const Lock lock(mutex_);
  std::erase_if(admitted_, [](const auto& entry) { return entry.second.expired(); });
  const DeviceKey key{sender.host, id, choose_slot(sender, id, now)};
  auto device = std::make_shared<C37118Device>(intake_, known_devices_, key, sender, ingest.stream);
  admitted_[key] = device;
  // Over TCP the device can be asked, and what it said long ago may be out of date.
  if (const auto note = known_devices_.find(key); note && sender.scheme == net::Scheme::udp)
    device->assume(note->config_frames);
  device->assume(ingest.configuration);
  return device;
}

DevicePtr DeviceDirectory::dialled(const IngestConfig& ingest, const net::Address& peer, c37118::IdCode id) {
  const Lock lock(mutex_);
  auto device = std::make_shared<C37118Device>(intake_, known_devices_, DeviceKey{to_string(*ingest.connect), id}, peer,
                                               ingest.stream);
  std::erase_if(dialled_, [](const auto& entry) { return entry.second.expired(); });
  if (ingest.listen) dialled_[{peer.host, id}] = device;
  device->assume(ingest.configuration);
  return device;
}

DevicePtr DeviceDirectory::find_dialled(const std::string& host, c37118::IdCode id) {
  const Lock lock(mutex_);
  const auto found = dialled_.find({host, id});
  return found != dialled_.end() ? found->second.lock() : nullptr;
}

}  // namespace lem::server
