#include "server/devices/c37118_datagrams.hpp"

#include <utility>

#include "core/base/bytes.hpp"
#include "core/base/crc32c.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

constexpr auto lending_interval = 100ms;
/// In which a port may pass to another device.
constexpr auto shortest_outage = 500ms;

/// The entries of `senders` on `route`, whatever their ports.
template <class Senders>
auto all_on(Senders& senders, const Route& route) {
  return std::pair(senders.lower_bound({route, 0}), senders.upper_bound({route, 0xFFFF}));
}

}  // namespace

DatagramPart C37118Datagrams::sort(const net::Address& sender, ByteView datagram) {
  const auto word = [&](std::size_t at) { return std::size_t{datagram[at]} << 8U | datagram[at + 1]; };
  // What is no frame goes with the frame after it, whose session reports it.
  std::size_t wasted = 0;  // bytes that all look like frames must not cost a long checksum each
  for (std::size_t at = 0; at + c37118::frame_overhead <= datagram.size() && wasted <= 8 * datagram.size(); ++at) {
    const std::size_t size = word(at + 2);
    if (datagram[at] != 0xAA || size < c37118::frame_overhead || size > datagram.size() - at) continue;
    if (c37118::has_good_checksum(datagram.subspan(at, size)))
      return {at + size, crc32c(datagram.subspan(at + 4, 2), crc32c(as_bytes(sender.host)))};
    wasted += size;
  }
  return {datagram.size()};
}

void C37118Datagrams::receive(const net::Address& sender, ByteView datagram, Instant now) {
  splitter_.feed(datagram);
  splitter_.finish();
  while (const auto frame = splitter_.next()) {
    if (frame->type() == c37118::FrameType::command) continue;
    try {
      take(sender, *frame, now);
    } catch (const Error& error) {
      log::warning("dropped a frame of IDCODE {} from {}: {}", static_cast<unsigned>(frame->id()), to_string(sender),
                   error.what());
      directory_.intake().drops.add(Drop::refused, 1);
    }
  }
  if (const std::uint64_t faults = report_faults(splitter_, sender); faults != 0)
    directory_.intake().drops.add(Drop::bad_frame, faults);
}

void C37118Datagrams::take(const net::Address& address, const c37118::Frame& frame, Instant now) {
  const bool is_data = frame.type() == c37118::FrameType::data;
  auto entry = senders_.find({{address.host, frame.id()}, address.port});
  Bytes new_config;
  if (entry == senders_.end()) {
    if (const DevicePtr dialled = directory_.find_dialled(address.host, frame.id())) {
      dialled->add(frame, now);
      dialled->flush(now);
      return;
    }
  } else if (may_have_changed_hands(*entry, frame, now)) {
    // A configuration that came after the outage is the new holder's.
    if (now - entry->second.device->state().last_frame < shortest_outage)
      new_config = std::move(entry->second.new_config);
    dismiss(std::exchange(entry, senders_.end()));
  }
  const bool is_new = entry == senders_.end();
  if (is_new) entry = admit(address, frame, now);
  Sender& sender = entry->second;
  if (!new_config.empty()) sender.device->assume(new_config);
  if (!is_data && sender.held_since != never) flush(sender, now);
  sender.held_since = std::min(sender.held_since, now);
  sender.device->add(frame, {sender.held_since, now});
  if (is_data || sender.new_config.size() > c37118::ConfigReader::max_size) sender.new_config.clear();
  if (frame.is_config()) put_bytes(sender.new_config, frame.bytes());
  if (is_data) sender.last_time = frame.time();
  if (is_data && !sender.device->state().configured) {
    sender.sample.assign(frame.bytes().begin(), frame.bytes().end());
    if (is_new) lend_config(*entry, now);
    next_tick_ = std::min(next_tick_, now + lending_interval);
  }
  if (is_data && sender.batching != Duration{}) {
    next_tick_ = std::min(next_tick_, sender.held_since + sender.batching);
  } else {
    flush(sender, now);
  }
}

void C37118Datagrams::flush(Sender& sender, Instant now) {
  next_tick_ = std::min(next_tick_, sender.device->flush(now));
  sender.held_since = never;
  sender.batching = sender.device->batching();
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
  dismiss_if([this](const Senders::value_type& entry) {
    const Route& route = entry.first.first;
    const IngestConfig* section = section_for(route.origin, route.id);
    return section == nullptr || *section != entry.second.ingest;
  });
}

C37118Datagrams::Senders::iterator C37118Datagrams::admit(const net::Address& address, const c37118::Frame& frame,
                                                          Instant now) {
  const IngestConfig* ingest = section_for(address.host, frame.id());
  if (ingest == nullptr)
    throw Error(ErrorKind::refused, "no [[ingest]] of this port has that idcode and allows that sender");
  if (ingest->connect) throw Error(ErrorKind::refused, "no connection to a device at that address stands");
  // Each device may have left its old port behind.
  if (senders_.size() >= 2 * directory_.intake().limits.max_streams)
    throw Error(ErrorKind::too_large, "the daemon is at limits.max_streams");
  auto device = std::make_shared<C37118Device>(directory_, *ingest, address, frame.id());
  const Route route = device->route();
  if (!device->state().configured && !gives_config(frame) && senders_like(route, frame).empty()) {
    const auto is_stranger = [](const auto& entry) { return !entry.second.device->state().configured; };
    if (std::ranges::count_if(senders_, is_stranger) >= static_cast<std::ptrdiff_t>(max_unconfigured))
      throw Error(ErrorKind::too_large, "too many senders wait for their configuration");
  }
  return senders_.emplace(Key(route, address.port), Sender{std::move(device), *ingest, now}).first;
}

bool C37118Datagrams::may_have_changed_hands(const Senders::value_type& entry, const c37118::Frame& frame,
                                             Instant now) const {
  const auto& [key, sender] = entry;
  const C37118Device::State state = sender.device->state();
  const Duration long_outage = silence_for(state.rate) + 500ms;
  const Duration short_outage = std::max<Duration>(shortest_outage, three_frames(state.rate));
  const Duration silence = now - std::max(state.last_data, sender.first_heard);
  if (!state.configured) {
    const auto [first, end] = all_on(senders_, key.first);
    return silence >= long_outage && (std::distance(first, end) > 1 || !directory_.senders_on(key.first).empty());
  }
  if (frame.type() != c37118::FrameType::data || !sender.last_time) return false;
  // Silence alone may be the daemon's own pause, and a jump alone a wild stamp.
  const Duration jump =
      std::chrono::abs(frame.time().to_time(state.time_base) - sender.last_time->to_time(state.time_base));
  const Duration outage = std::min(silence, jump);
  if (outage >= long_outage && state.rate > 0) return true;
  return (outage >= short_outage || jump >= long_outage) && senders_like(key.first, frame).size() > 1;
}

std::vector<SenderNote> C37118Datagrams::senders_like(const Route& route, const c37118::Frame& data) const {
  std::vector<SenderNote> notes = directory_.senders_on(route);
  std::erase_if(notes, [&](const SenderNote& note) { return note.config.data_size() != data.body().size(); });
  return notes;
}

bool C37118Datagrams::rule_out(Senders::value_type& entry, std::vector<SenderNote>& possible, Instant now) {
  Sender& sender = entry.second;
  const Instant last_heard = sender.device->state().last_frame;
  bool undecided = false;
  std::erase_if(possible, [&](const SenderNote& note) {
    if (std::ranges::find(sender.ruled_out, note.config) != sender.ruled_out.end()) return true;
    std::size_t beside = 0;
    std::size_t lately = 0;
    for (auto [other, end] = all_on(senders_, entry.first.first); other != end; ++other) {
      if (!other->second.device->has_config(note.config)) continue;
      const Instant heard = other->second.device->state().last_frame;
      // The margin allows for datagrams that overtake each other, and counts a device that changes its port only once.
      constexpr auto margin = 500ms;
      const Instant both_since = std::max(other->second.first_heard, sender.first_heard);
      beside += std::min(heard, last_heard) > both_since + margin && heard + margin > last_heard ? 1 : 0;
      lately += now - std::min(heard, last_heard) < silence_for(note.config.rate()) ? 1 : 0;
    }
    if (lately + beside == 0) return false;
    const std::size_t devices = directory_.count_devices(note);
    undecided = undecided || (beside < devices && lately >= devices);
    if (beside < devices) return false;
    if (sender.ruled_out.size() == KnownDevices::max_senders_on_route) sender.ruled_out.pop_back();
    sender.ruled_out.push_back(note.config);
    return true;
  });
  return !undecided;
}

void C37118Datagrams::lend_config(Senders::value_type& entry, Instant now, bool last_chance) {
  const Route& route = entry.first.first;
  const std::uint16_t port = entry.first.second;
  Sender& sender = entry.second;
  if (sender.sample.empty() || sender.device->state().configured) return;
  const c37118::Frame data(sender.sample);
  std::vector<SenderNote> possible = senders_like(route, data);
  if (!rule_out(entry, possible, now) && !last_chance) return;
  const auto is_like = [&](const SenderNote& note) { return !directory_.is_unlike(note, data); };
  const auto alike = std::ranges::count_if(possible, is_like);
  const Duration waited = now - sender.first_heard;
  // Even if only one is known, it could be a device that has never been heard.
  const auto is_its_own = [&](const SenderNote& note) {
    if (note.port == port && is_like(note)) return alike == 1 || waited >= long_wait;
    return possible.size() == 1 && (note.port == port || is_like(note)) && (waited >= short_wait || last_chance);
  };
  if (std::ranges::count_if(possible, is_its_own) == 1) {
    sender.device->assume(std::ranges::find_if(possible, is_its_own)->frames);
  } else if (waited >= short_wait && !std::exchange(sender.told_of_waiting, true)) {
    log::warning("IDCODE {} at {} sends data, which waits for its configuration{}", static_cast<unsigned>(route.id),
                 to_string(net::Address{net::Scheme::udp, route.origin, port}),
                 possible.size() > 1 ? ", since several devices at that address have that IDCODE" : "");
  }
}

C37118Datagrams::Senders::iterator C37118Datagrams::dismiss(Senders::iterator entry) {
  lend_config(*entry, entry->second.device->state().last_frame, true);
  entry->second.device->close();
  return senders_.erase(entry);
}

void C37118Datagrams::dismiss_if(const std::function<bool(const Senders::value_type&)>& test) {
  for (auto entry = senders_.begin(); entry != senders_.end();)
    entry = test(*entry) ? dismiss(entry) : std::next(entry);
}

Instant C37118Datagrams::tick(Instant now) {
  if (now < next_tick_) return next_tick_;
  next_tick_ = now + 1s;
  for (auto& entry : senders_) {
    Sender& sender = entry.second;
    if (!sender.sample.empty() && !sender.device->state().configured) {
      lend_config(entry, now);
      next_tick_ = std::min(next_tick_, now + lending_interval);
    }
    flush(sender, now);
  }
  dismiss_if([now](const Senders::value_type& entry) {
    const auto state = entry.second.device->state();
    const Duration limit = std::max(entry.second.ingest.timeout, three_frames(state.rate));
    return now - state.last_frame >= limit;
  });
  return next_tick_;
}

void C37118Datagrams::shut_down() {
  dismiss_if([](const Senders::value_type& /*entry*/) { return true; });
}

}  // namespace lem::server
