#include "server/devices/c37118_device.hpp"

#include "core/base/text.hpp"

namespace lem::server {
namespace {

unsigned number(c37118::IdCode id) {
  return static_cast<unsigned>(id);
}

std::string wanted_name(const c37118::Config& config, std::size_t index, const std::string& given) {
  const c37118::Pmu& pmu = config.pmus[index];
  std::string station = pmu.station.empty() ? fmt::format("pmu-{}", number(pmu.id)) : pmu.station;
  std::ranges::replace(station, '/', '_');
  if (given.empty()) return station;
  return config.pmus.size() == 1 ? given : fmt::format("{}-{}", given, number(pmu.id));
}

}  // namespace

C37118Device::C37118Device(const Intake& intake, KnownDevices& known_devices, DeviceKey key, net::Address peer,
                           std::string stream)
    : intake_(intake),
      known_devices_(known_devices),
      key_(std::move(key)),
      peer_(std::move(peer)),
      stream_(std::move(stream)),
      decoder_({.config = [this](const c37118::Config& config, ByteView frames)
                              LEM_REQUIRES(mutex_) { on_config(config, frames); },
                .rows = [this](std::size_t pmu, const Rows& rows) LEM_REQUIRES(mutex_) { on_rows(pmu, rows); },
                .dropped =
                    [this](std::uint64_t frames) LEM_REQUIRES(mutex_) {
                      log::warning(
                          "dropped {} data frames of IDCODE {} from {}: no configuration fits them; have the "
                          "device send one, or set configuration in its [[ingest]]",
                          frames, number(key_.id), to_string(peer_));
                      count(Drop::no_configuration, frames);
                    }}),
      note_(known_devices.find(key_).value_or(DeviceNote{})) {
  note_.port = peer_.port;
}

void C37118Device::assume(ByteView frames) {
  c37118::Splitter splitter;
  splitter.feed(frames);
  splitter.finish();
  while (const auto frame = splitter.next()) {
    if (frame->is_config() && frame->id() == key_.id) add(*frame, {});
  }
}

void C37118Device::add(const c37118::Frame& frame, Instant now) {
  const Lock lock(mutex_);
  arrival_ = last_frame_ = now;
  if (frame.type() == c37118::FrameType::data) last_data_ = now;
  try {
    decoder_.add(frame);
  } catch (const Error& error) {
    log::warning("dropped a frame of IDCODE {} from {}: {}", number(key_.id), to_string(peer_), error.what());
    count(Drop::bad_frame, 1);
  }
}

void C37118Device::flush(Instant arrival) {
  const Lock lock(mutex_);
  arrival_ = arrival;
  decoder_.flush();
}

void C37118Device::give_up() {
  const Lock lock(mutex_);
  decoder_.give_up();
  decoder_.flush();
}

void C37118Device::set_can_ask(bool can_ask) {
  const Lock lock(mutex_);
  decoder_.set_can_ask(can_ask);
}

void C37118Device::release() {
  const Lock lock(mutex_);
  for (Feed& feed : feeds_) feed.lease.reset();
}

void C37118Device::count_bad_frames(std::uint64_t amount) {
  const Lock lock(mutex_);
  count(Drop::bad_frame, amount);
}

void C37118Device::count(Drop reason, std::uint64_t amount) {
  if (!feeds_.empty() && feeds_.front().lease) {
    feeds_.front().lease->stream().count_drop(reason, amount);
  } else {
    intake_.drops.add(reason, amount);
  }
}

C37118Device::State C37118Device::state() const {
  const Lock lock(mutex_);
  const auto& config = decoder_.config();
  return {decoder_.wants_config(), config.has_value(), config ? config->rate() : 0, last_frame_, last_data_};
}

Duration C37118Device::batching() const {
  const Lock lock(mutex_);
  Duration least = feeds_.empty() ? Duration{} : Duration::max();
  for (const Feed& feed : feeds_) least = std::min(least, feed.lease ? feed.lease->stream().batching() : Duration{});
  return least;
}

void C37118Device::on_config(const c37118::Config& config, ByteView frames) {
  feeds_.clear();
  note_.config_frames.assign(frames.begin(), frames.end());
  note_.streams.resize(config.pmus.size());
  for (std::size_t i = 0; i < config.pmus.size(); ++i) {
    feeds_.push_back({wanted_name(config, i, stream_), schema_of(config.pmus[i])});
    if (note_.streams[i].first != feeds_[i].wanted_name) note_.streams[i] = {feeds_[i].wanted_name, ""};
  }
  known_devices_.put(key_, note_);
}

void C37118Device::attach(std::size_t pmu) {
  Feed& feed = feeds_[pmu];
  const c37118::Config& config = *decoder_.config();
  std::string& name = note_.streams[pmu].second;
  if (name.empty()) {
    // Devices often keep their factory name. The first to use one keeps it, across restarts too, so that a stream
    // never mixes two of them; only the configuration can give a name to another device.
    const auto taken = [&](const std::string& candidate) LEM_REQUIRES(mutex_) {
      const bool by_sibling =
          std::ranges::any_of(note_.streams, [&](const auto& names) { return names.second == candidate; });
      return by_sibling || (stream_.empty() && known_devices_.names_another(candidate, key_));
    };
    const std::string with_id = fmt::format("{}-{}", feed.wanted_name, number(config.pmus[pmu].id));
    std::string candidate = taken(feed.wanted_name) ? with_id : feed.wanted_name;
    for (std::size_t copy = std::max<std::size_t>(2, pmu); taken(candidate); ++copy)
      candidate = fmt::format("{}-{}", with_id, copy);
    name = candidate;
    known_devices_.put(key_, note_);
  }
  feed.lease.emplace(
      intake_.streams.attach(name, {.schema = feed.schema,
                                    .rate = config.rate(),
                                    .protocol = "c37118",
                                    .peer = to_string(peer_),
                                    .identity = fmt::format("{} {} {}", key_.host, number(key_.id), key_.slot)}));
  log::info("stream {}: IDCODE {} at {} sends {} channels at {:g} frames a second", quote(name), number(key_.id),
            to_string(peer_), feed.schema.channels.size(), config.rate());
}

void C37118Device::on_rows(std::size_t pmu, const Rows& rows) {
  Feed& feed = feeds_[pmu];
  try {
    if (!feed.lease && arrival_ >= feed.retry) attach(pmu);
    if (feed.lease) feed.lease->append(rows, arrival_);
  } catch (const Error& error) {
    log::warning("dropping the rows of IDCODE {} from {}: {}", number(key_.id), to_string(peer_), error.what());
    feed.lease.reset();
    feed.retry = arrival_ + std::chrono::seconds(1);
  }
  if (!feed.lease) intake_.drops.add(Drop::refused, rows.size());
}

}  // namespace lem::server
