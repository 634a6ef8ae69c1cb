#include "server/devices/c37118_session.hpp"

#include <utility>

#include "common/text/quantities.hpp"

namespace lem::server {

using c37118::Command;
using c37118::IdCode;

C37118Session::C37118Session(DeviceDirectory& directory, std::shared_ptr<const IngestConfig> ingest, Peer peer,
                             Instant now)
    : directory_(directory), ingest_(std::move(ingest)), peer_(std::move(peer)), connected_(now) {
  // A device that connects to us is running already, and only one that we dial needs stopping first.
  if (ingest_->idcode) talk_with(*ingest_->idcode, false, now)->opened = !ingest_->connect;
}

C37118Session::~C37118Session() {
  for (auto& [id, talk] : talks_) {
    talk.device->give_up();
    talk.device->release();
  }
}

C37118Session::Talk* C37118Session::talk_with(IdCode id, bool brings_config, Instant now) {
  if (const auto found = talks_.find(id); found != talks_.end()) return &found->second;
  if (ingest_->idcode.value_or(id) != id || talks_.size() >= max_ids) return nullptr;
  const auto unconfigured = [](const auto& entry) { return !entry.second.device->state().configured; };
  if (std::ranges::count_if(talks_, unconfigured) >= max_unconfigured && !brings_config) return nullptr;
  Talk& talk = talks_[id];
  talk.device = ingest_->connect ? directory_.dialled(*ingest_, peer_.address, id)
                                 : directory_.admit(*ingest_, peer_.address, id, now);
  talk.device->set_can_ask(true);
  talk.opened = true;
  return &talk;
}

void C37118Session::receive(ByteView bytes, Instant now) {
  splitter_.feed(bytes);
  if (peer_.address.scheme == net::Scheme::udp) splitter_.finish();
  take_frames(now);
}

Duration C37118Session::batching() const {
  Duration least = talks_.empty() ? Duration{} : Duration::max();
  for (const auto& [id, talk] : talks_) least = std::min(least, talk.device->batching());
  return least;
}

void C37118Session::end_of_input() {
  splitter_.finish();
  take_frames(Clock::now());
  if (ingest_->connect && !stopping_) throw Error(ErrorKind::io, "the device closed the connection");
}

void C37118Session::take_frames(Instant now) {
  bool news = false;
  while (const auto frame = splitter_.next()) {
    if (frame->type() == c37118::FrameType::command) continue;
    const Talk* talk = talk_with(frame->id(), gives_config(*frame), now);
    if (talk == nullptr) {
      log::warning("dropped a frame from {}: its IDCODE {} is not the one configured, or one too many",
                   to_string(peer_.address), static_cast<unsigned>(frame->id()));
      directory_.intake().drops.add(Drop::refused, 1);
      continue;
    }
    talk->device->add(*frame, now);
    news = news || frame->is_config();
  }
  for (const auto& [id, talk] : talks_) {
    talk.device->flush(now);
    news = news || (talk.requests == 0 && talk.device->state().wants_config);
  }
  if (const std::uint64_t faults = splitter_.take_faults(); faults != 0) {
    log::warning("skipped bytes from {} that are no C37.118 frame with a good checksum", to_string(peer_.address));
    talks_.empty() ? directory_.intake().drops.add(Drop::bad_frame, faults)
                   : talks_.begin()->second.device->count_bad_frames(faults);
  }
  if (news) peer_.wake();
}

Instant C37118Session::command(IdCode id, Talk& talk, Bytes& out, Instant now) {
  const auto send = [&](Command code) { put_command(out, id, code, wall_time()); };
  const C37118Device::State state = talk.device->state();
  const bool opening = !std::exchange(talk.opened, true);
  if (opening) send(Command::data_off);
  if (!state.wants_config && !opening) talk.requests = 0;
  if (opening || (state.wants_config && now >= talk.next_request)) {
    // All devices should know CFG-2. The others are for those that do not answer it.
    constexpr std::array requests{Command::cfg2, Command::cfg2, Command::cfg3, Command::cfg1};
    if (talk.requests >= 2 && state.configured) talk.device->give_up();
    send(requests[talk.requests++ % requests.size()]);
    talk.next_request = now + request_time;
  } else if (!state.wants_config) {
    talk.next_request = {};
  }
  // Some devices send their configuration only once data is on, so an unanswered request does not hold that back.
  const bool flowing = state.last_data != Instant{} && now - state.last_data < request_time + silence_for(state.rate);
  if (!flowing && (state.configured || talk.requests > 1) && now >= talk.next_data_on) {
    send(Command::data_on);
    talk.next_data_on = now + request_time;
  }
  return state.wants_config ? talk.next_request : now + request_time;
}

Instant C37118Session::poll(Bytes& out, Instant now) {
  Instant next = never;
  for (auto& [id, talk] : talks_) {
    if (!stopping_) next = std::min(next, command(id, talk, out, now));
    // A device would go on sending datagrams to nobody.
    if (stopping_ && ingest_->connect) put_command(out, id, Command::data_off, wall_time());
  }
  done_ = stopping_;
  return next;
}

Instant C37118Session::last_data() const {
  Instant latest{};
  for (const auto& [id, talk] : talks_) latest = std::max(latest, talk.device->state().last_data);
  return latest;
}

Instant C37118Session::check_timeouts(Instant now) {
  Duration limit = ingest_->timeout;
  bool configured = false;
  for (const auto& [id, talk] : talks_) {
    limit = std::max(limit, silence_for(talk.device->state().rate));
    configured = configured || talk.device->state().configured;
  }
  const Instant deadline = std::max(connected_, last_data()) + limit;
  if (now < deadline) return deadline;
  throw Error(ErrorKind::io, fmt::format("no data for {}{}", format_duration(limit),
                                         configured ? "" : ", and no configuration; check the port and the idcode"));
}

}  // namespace lem::server
