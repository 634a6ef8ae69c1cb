#include "server/devices/c37118_device.hpp"

#include <utility>

namespace lem::server {
namespace {

using c37118::Command;
using c37118::FrameType;

unsigned number(c37118::IdCode id) {
  return static_cast<unsigned>(id);
}

}  // namespace

C37118Device::C37118Device(DeviceDirectory& directory, const IngestConfig& ingest, const net::Address& peer,
                           c37118::IdCode id, std::function<void()> wake)
    : directory_(directory),
      link_{.id = directory.new_link(),
            .route = {ingest.connect ? to_string(*ingest.connect) : peer.host, id},
            .peer = peer,
            .named_by = ingest.stream,
            .dialled = ingest.connect.has_value(),
            .idcode_given = ingest.idcode.has_value()},
      ask_for_(ingest.ask_for),
      wake_(std::move(wake)),
      decoder_({.config = [this](const c37118::Config& config, ByteView /*frames*/)
                              LEM_REQUIRES(mutex_) { on_config(config); },
                .rows = [this](std::size_t pmu, const Rows& rows)
                            LEM_REQUIRES(mutex_) { feeds_[pmu]->add(rows, arrival_, decoder_.description(pmu)); },
                .dropped =
                    [this](std::uint64_t frames) LEM_REQUIRES(mutex_) {
                      log::warning(
                          "dropped {} data frames of IDCODE {} from {}: no configuration fits them; have the "
                          "device send one, or set configuration in its [[ingest]]",
                          frames, number(link_.route.id), to_string(link_.peer));
                      count(Drop::no_configuration, frames);
                    }}) {
  assume(ingest.configuration);
}

void C37118Device::assume(ByteView frames) {
  c37118::Splitter splitter;
  splitter.feed(frames);
  splitter.finish();
  const Lock lock(mutex_);
  while (const auto frame = splitter.next()) {
    if (frame->is_config() && frame->id() == link_.route.id) take(*frame);
  }
  remember_config();
}

void C37118Device::add(const c37118::Frame& frame, ArrivalSpan arrival) {
  const Lock lock(mutex_);
  now_ = last_frame_ = arrival.latest;
  const FrameType wanted = ask_for_ == Command::cfg3 ? FrameType::cfg3 : FrameType::cfg2;
  if (closed_ || (ask_for_ && frame.is_config() && frame.type() != wanted)) return;
  if (frame.type() == FrameType::data) {
    last_data_ = arrival.latest;
    arrival_ = arrival;
    const auto& config = decoder_.config();
    if (config && frame.time().fraction > config->time_base && !std::exchange(told_of_fraction_, true)) {
      log::warning(
          "IDCODE {} from {} has a FRACSEC of {}, which is impossible with its TIME_BASE of {}; its times are wrong",
          number(link_.route.id), to_string(link_.peer), frame.time().fraction, config->time_base);
    }
  }
  take(frame);
  has_new_config_ = has_new_config_ || frame.is_config();
  remember_config();
}

void C37118Device::take(const c37118::Frame& frame) {
  try {
    decoder_.add(frame);
  } catch (const Error& error) {
    log::warning("dropped a frame of IDCODE {} from {}: {}", number(link_.route.id), to_string(link_.peer),
                 error.what());
    count(Drop::bad_frame, 1);
  }
}

Instant C37118Device::flush(Instant now) {
  const Lock lock(mutex_);
  now_ = std::max(now_, now);
  decoder_.flush();
  Instant due = never;
  for (const auto& feed : feeds_) due = std::min(due, feed->tick(now_, level_is_shared(*feed)));
  const bool asking = decoder_.wants_config() || decoder_.awaits_cfg3();
  if (wake_ && (due < due_ || (asking && !asking_))) wake_();
  asking_ = asking;
  return due_ = due;
}

bool C37118Device::level_is_shared(const PmuFeed& feed) const {
  if (!feed.is_waiting() || feed.member().place == 0) return false;
  return std::ranges::any_of(feeds_, [&](const auto& other) {
    return other.get() != &feed && are_alike(other->member().description, feed.member().description) &&
           (!other->level() || !feed.level() || is_same_level(*other->level(), *feed.level()));
  });
}

void C37118Device::settle_feeds() {
  for (const auto& feed : feeds_) feed->settle(now_, level_is_shared(*feed));
}

void C37118Device::on_config(const c37118::Config& config) {
  settle_feeds();
  std::vector<std::unique_ptr<PmuFeed>> before = std::exchange(feeds_, {});
  const bool extended = decoder_.config_type() == FrameType::cfg3;
  for (std::size_t i = 0; i < config.pmus.size(); ++i) {
    PmuFeed::Member member{config.pmus[i], describe(config, i, extended, decoder_.cfg2()), place_of(config, i),
                           config.rate(), config.pmus.size() == 1};
    // A PMU goes on wherever it now stands in the frame. One of several namesakes must be recognised afresh.
    const auto same = std::ranges::find_if(before, [&](const std::unique_ptr<PmuFeed>& feed) {
      return feed && feed->member().place == member.place &&
             are_namesakes(feed->member().description, member.description);
    });
    if (same == before.end()) {
      feeds_.push_back(std::make_unique<PmuFeed>(directory_, link_, std::move(member)));
    } else {
      feeds_.emplace_back(std::move(*same))->reconfigure(std::move(member));
    }
  }
  has_new_config_ = true;
}

void C37118Device::remember_config() {
  const auto& config = decoder_.config();
  if (!std::exchange(has_new_config_, false) || link_.dialled || !config) return;
  const std::uint16_t port = link_.peer.scheme == net::Scheme::udp ? link_.peer.port : 0;
  directory_.remember({link_.route, port, decoder_.config_frames(), *config});
}

void C37118Device::give_up() {
  const Lock lock(mutex_);
  decoder_.give_up();
}

void C37118Device::set_can_ask(bool can_ask) {
  const Lock lock(mutex_);
  decoder_.set_can_ask(can_ask);
}

void C37118Device::set_expects_cfg3(bool expects) {
  const Lock lock(mutex_);
  decoder_.set_expects_cfg3(expects);
}

void C37118Device::close() {
  const Lock lock(mutex_);
  closed_ = true;
  decoder_.give_up();
  decoder_.flush();
  settle_feeds();
  feeds_.clear();
}

void C37118Device::count_bad_frames(std::uint64_t amount) {
  const Lock lock(mutex_);
  count(Drop::bad_frame, amount);
}

void C37118Device::count(Drop reason, std::uint64_t amount) {
  feeds_.empty() ? directory_.intake().drops.add(reason, amount) : feeds_.front()->count_drop(reason, amount);
}

C37118Device::State C37118Device::state() const {
  const Lock lock(mutex_);
  const auto& config = decoder_.config();
  return {.wants_config = decoder_.wants_config(),
          .configured = config.has_value(),
          .awaits_cfg3 = decoder_.awaits_cfg3(),
          .has_cfg3 = decoder_.config_type() == FrameType::cfg3,
          .has_cfg2 = decoder_.cfg2().has_value(),
          .rate = config ? config->rate() : 0,
          .time_base = config ? config->time_base : 1,
          .last_frame = last_frame_,
          .last_data = last_data_};
}

bool C37118Device::has_config(const c37118::Config& config) const {
  const Lock lock(mutex_);
  return decoder_.config() == config;
}

Duration C37118Device::batching() const {
  const Lock lock(mutex_);
  Duration least = feeds_.empty() ? Duration{} : Duration::max();
  for (const auto& feed : feeds_) least = std::min(least, feed->batching());
  return least;
}

std::uint64_t report_faults(c37118::Splitter& splitter, const net::Address& sender, std::string* cause) {
  const std::uint64_t faults = splitter.take_faults();
  if (const auto version = splitter.take_unknown_version()) {
    const std::string explanation = c37118::explain_version(*version);
    log::warning("cannot read {}: {}", to_string(sender), explanation);
    if (cause != nullptr) *cause = explanation;
  } else if (faults != 0) {
    log::warning("skipped bytes from {} that are no C37.118 frame with a good checksum", to_string(sender));
  }
  return faults;
}

}  // namespace lem::server
