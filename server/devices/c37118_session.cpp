#include "server/devices/c37118_session.hpp"

#include <utility>

#include "common/text/quantities.hpp"

namespace lem::server {

using c37118::Command;
using c37118::IdCode;

C37118Session::C37118Session(DeviceDirectory& directory, std::shared_ptr<const IngestConfig> ingest, Peer peer,
                             Instant now)
    : directory_(directory), ingest_(std::move(ingest)), peer_(std::move(peer)), connected_(now), last_received_(now) {
  if (ingest_->idcode) prompter_for(*ingest_->idcode, false);
}

C37118Session::~C37118Session() {
  for (auto& [id, prompter] : prompters_) prompter.close(fell_silent_);
}

Prompter* C37118Session::prompter_for(IdCode id, bool brings_config) {
  if (const auto found = prompters_.find(id); found != prompters_.end()) return &found->second;
  if (ingest_->idcode.value_or(id) != id || prompters_.size() >= max_ids) return nullptr;
  const auto unconfigured = [](const auto& entry) { return !entry.second.device().state().configured; };
  if (std::ranges::count_if(prompters_, unconfigured) >= max_unconfigured && !brings_config) return nullptr;
  auto device = std::make_shared<C37118Device>(directory_, *ingest_, peer_.address, id, peer_.wake);
  directory_.enlist(device,
                    ingest_->connect && ingest_->listen ? std::optional(Route{peer_.address.host, id}) : std::nullopt);
  return &prompters_.try_emplace(id, directory_, *ingest_, std::move(device)).first->second;
}

void C37118Session::receive_batch(ByteView bytes, ArrivalSpan arrival) {
  last_received_ = arrival.latest;
  splitter_.feed(bytes);
  if (peer_.address.scheme == net::Scheme::udp) splitter_.finish();
  take_frames(arrival);
}

Duration C37118Session::batching() const {
  Duration least = prompters_.empty() ? Duration{} : Duration::max();
  for (const auto& [id, prompter] : prompters_) least = std::min(least, prompter.device().batching());
  return least;
}

void C37118Session::end_of_input() {
  splitter_.finish();
  take_frames(last_received_);
  if (ingest_->connect && !stopping_) throw Error(ErrorKind::io, "the device closed the connection" + likely_cause());
}

void C37118Session::take_frames(ArrivalSpan arrival) {
  bool answered = false;
  while (const auto frame = splitter_.next()) {
    if (frame->type() == c37118::FrameType::command) continue;
    if (const Prompter* prompter = prompter_for(frame->id(), gives_config(*frame))) {
      prompter->device().add(*frame, arrival);
      // A slow device's first data may come long after its configuration.
      if (frame->is_config() || frame->type() == c37118::FrameType::data) standing_ = Standing::established;
      answered = answered || frame->is_config();
      continue;
    }
    const auto id = static_cast<unsigned>(frame->id());
    known_cause_ = ingest_->idcode ? fmt::format("it sends as IDCODE {}, but its [[ingest]] has idcode = {}", id,
                                                 static_cast<unsigned>(*ingest_->idcode))
                                   : fmt::format("its IDCODE {} is one too many for a connection", id);
    log::warning("dropped a frame from {}: {}", to_string(peer_.address), known_cause_);
    directory_.intake().drops.add(Drop::refused, 1);
  }
  for (const auto& [id, prompter] : prompters_) prompter.device().flush(arrival.latest);
  if (const std::uint64_t faults = report_faults(splitter_, peer_.address, &known_cause_); faults != 0) {
    prompters_.empty() ? directory_.intake().drops.add(Drop::bad_frame, faults)
                       : prompters_.begin()->second.device().count_bad_frames(faults);
    if (known_cause_.empty()) known_cause_ = "what it sends is not C37.118; check the port and the device's protocol";
  }
  if (answered && std::exchange(awaits_answer_, false)) next_command_ = {};
  if (answered) peer_.wake();
}

// The IDCODEs take turns.
void C37118Session::prompt(Bytes& out, Instant now) {
  auto turn = prompters_.upper_bound(last_prompted_);
  for (std::size_t left = prompters_.size(); left > 0; --left, ++turn) {
    if (turn == prompters_.end()) turn = prompters_.begin();
    const std::optional<Command> command = turn->second.next(now);
    if (!command) continue;
    put_command(out, turn->first, *command, wall_time());
    last_prompted_ = turn->first;
    awaits_answer_ = command != Command::data_off && command != Command::data_on;
    next_command_ = now + command_pause;
    return;
  }
}

Instant C37118Session::poll(Bytes& out, Instant now) {
  done_ = stopping_;
  if (stopping_) {
    // A device would go on sending datagrams to nobody.
    if (ingest_->connect) put_command(out, *ingest_->idcode, Command::data_off, wall_time());
    return never;
  }
  if (now >= next_command_) prompt(out, now);
  Instant next = never;
  for (const auto& [id, prompter] : prompters_) {
    next = std::min({next, prompter.device().flush(now), now < next_command_ ? next_command_ : prompter.due(now)});
  }
  return next;
}

Instant C37118Session::last_data() const {
  Instant latest{};
  for (const auto& [id, prompter] : prompters_) latest = std::max(latest, prompter.device().state().last_data);
  return latest;
}

std::string C37118Session::likely_cause() const {
  const auto is_heard = [](const auto& entry) { return entry.second.device().state().last_frame != Instant{}; };
  const auto is_configured = [](const auto& entry) { return entry.second.device().state().configured; };
  if (std::ranges::none_of(prompters_, is_heard)) {
    if (!known_cause_.empty()) return "; " + known_cause_;
    if (!ingest_->idcode) return "; nothing has come from it";
    return fmt::format("; it has not answered, so check that idcode = {} is its own, and that it allows this gateway",
                       static_cast<unsigned>(*ingest_->idcode));
  }
  if (std::ranges::any_of(prompters_, is_configured)) return "";
  return ingest_->ask_for ? "; it has not sent the configuration that ask_for names" : "; it has sent no configuration";
}

Instant C37118Session::check_timeouts(Instant now) {
  Duration limit = ingest_->timeout;
  for (const auto& [id, prompter] : prompters_) limit = std::max(limit, three_frames(prompter.device().state().rate));
  // Its time starts once it can have been asked.
  const Instant deadline =
      std::max(connected_ + (ingest_->connect ? 2 * command_pause : Duration{}), last_data()) + limit;
  if (now < deadline) return deadline;
  fell_silent_ = true;
  throw Error(ErrorKind::io, fmt::format("no data for {}{}", format_duration(limit), likely_cause()));
}

}  // namespace lem::server
