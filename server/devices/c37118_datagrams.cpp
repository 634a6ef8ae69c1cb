#include "server/devices/c37118_datagrams.hpp"

namespace lem::server {

void C37118Datagrams::receive(const net::Address& sender, ByteView datagram, Instant now) {
  splitter_.feed(datagram);
  splitter_.finish();
  while (const auto frame = splitter_.next()) {
    if (frame->type() == c37118::FrameType::command) continue;
    try {
      const DevicePtr device = device_of(sender, *frame, now);
      device->add(*frame, now);
      device->flush(now);
    } catch (const Error& error) {
      log::warning("dropped a frame of IDCODE {} from {}: {}", static_cast<unsigned>(frame->id()), to_string(sender),
                   error.what());
      directory_.intake().drops.add(Drop::refused, 1);
    }
  }
  if (const std::uint64_t faults = splitter_.take_faults(); faults != 0) {
    log::warning("skipped bytes from {} that are no C37.118 frame with a good checksum", to_string(sender));
    directory_.intake().drops.add(Drop::bad_frame, faults);
  }
}

const IngestConfig* C37118Datagrams::section_for(const std::string& host, c37118::IdCode id) const {
  // A section for this very IDCODE comes before one for any.
  for (const auto wanted : {std::optional(id), std::optional<c37118::IdCode>()}) {
    for (const IngestConfig& ingest : ingests_) {
      if (ingest.idcode == wanted && ingest.security.allow.allows(host)) return &ingest;
    }
  }
  return nullptr;
}

void C37118Datagrams::update(std::vector<IngestConfig> ingests) {
  ingests_ = std::move(ingests);
  std::erase_if(senders_, [this](const auto& entry) {
    const IngestConfig* section =
        section_for(std::get<std::string>(entry.first), std::get<c37118::IdCode>(entry.first));
    return section == nullptr || *section != entry.second.ingest;
  });
}

DevicePtr C37118Datagrams::device_of(const net::Address& sender, const c37118::Frame& frame, Instant now) {
  const c37118::IdCode id = frame.id();
  Key key{sender.port, id, sender.host};
  if (const auto known = senders_.find(key); known != senders_.end()) return known->second.device;
  if (DevicePtr device = directory_.find_dialled(sender.host, id)) return device;
  const IngestConfig* ingest = section_for(sender.host, id);
  if (ingest == nullptr)
    throw Error(ErrorKind::refused, "no [[ingest]] of this port has that idcode and allows that sender");
  if (ingest->connect) throw Error(ErrorKind::refused, "no connection to a device at that address stands");
  const auto waiting =
      std::ranges::count_if(senders_, [](const auto& entry) { return !entry.second.device->state().configured; });
  if (senders_.size() >= directory_.intake().limits.max_streams)
    throw Error(ErrorKind::too_large, "the daemon is at limits.max_streams");
  DevicePtr device = directory_.admit(*ingest, sender, id, now);
  if (!device->state().configured && !gives_config(frame)) {
    if (waiting >= static_cast<std::ptrdiff_t>(max_unconfigured)) {
      throw Error(ErrorKind::too_large, "too many senders wait for their configuration");
    }
    log::info("IDCODE {} at {} sends data, which waits for its configuration", static_cast<unsigned>(id),
              to_string(sender));
  }
  return senders_.emplace(std::move(key), Sender{device, *ingest}).first->second.device;
}

Instant C37118Datagrams::tick(Instant now) {
  if (now < next_tick_) return next_tick_;
  std::erase_if(senders_, [now](const auto& entry) {
    const auto state = entry.second.device->state();
    const bool silent = now - state.last_frame >= std::max(entry.second.ingest.timeout, silence_for(state.rate));
    if (silent) entry.second.device->give_up();
    return silent;
  });
  return next_tick_ = now + std::chrono::seconds(1);
}

void C37118Datagrams::shut_down() {
  for (const auto& [key, sender] : senders_) sender.device->give_up();
  senders_.clear();
}

}  // namespace lem::server
