#include "client/lib/fleet_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <thread>

#include "core/base/text.hpp"

namespace lem::client {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t max_streams = 1'000'000;

/// The one token that covers all `globs`.
std::string covering_token(const std::set<std::string>& globs) {
  return globs.size() == 1 && is_plain(*globs.begin()) ? fleet::to_token(*globs.begin()) : "*";
}

/// A stamp that leaps ahead of both the stream and the broker's clock must not end a window.
bool is_believable(Timestamp time, std::optional<Timestamp> before, Timestamp stored) {
  return time <= stored + 1min || time == Timestamp::max() || (before && time - 1h <= *before);
}

}  // namespace

FleetSource::FleetSource(ConnectOptions options, std::string store, const std::vector<std::string>& patterns,
                         native::Window window, Connect connect)
    : options_(std::move(options)), store_(std::move(store)), window_(window), connect_(std::move(connect)) {
  std::set<std::string> gateways;
  std::set<std::string> streams;
  for (const std::string& pattern : patterns) {
    const Pattern outer(pattern);
    gateways.insert(outer.stream_glob());
    streams.insert(Pattern(outer.channel_glob()).stream_glob());
    patterns_.emplace_back(outer.stream_glob(), outer.channel_glob());
  }
  filter_ = fmt::format("{}.{}.{}.*", fleet::prefix_of(store_), covering_token(gateways), covering_token(streams));
}

void FleetSource::resume(const std::vector<native::Cursor>& cursors) {
  resumed_.emplace();
  for (const native::Cursor& cursor : cursors) resumed_->emplace(cursor.stream, cursor.position);
}

std::optional<native::Message> FleetSource::next(Instant deadline) {
  const bool was_ready = ready();  // the caller learns of a connection before any message comes over it
  try {
    do {
      if (queue_.empty()) advance(deadline);
    } while (queue_.empty() && was_ready && Clock::now() < deadline && !window_is_over());
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) throw Error(error.kind(), fmt::format("{}: {}", options_.address, error.what()));
    lose(error);
  }
  if (queue_.empty())
    return window_is_over() ? std::optional<native::Message>(native::Bye{native::Bye::Reason::complete}) : std::nullopt;
  Queued first = std::move(queue_.front());
  queue_.pop_front();
  frame_ = std::move(first.frame);
  if (auto* frame = std::get_if<native::FrameMessage>(&first.message)) frame->bytes = frame_;
  return std::move(first.message);
}

void FleetSource::advance(Instant deadline) {
  if (!broker_) {
    std::this_thread::sleep_until(std::min(deadline, retry_at_));
    if (Clock::now() >= retry_at_) connect();
    return;
  }
  const auto timeout =
      std::chrono::ceil<broker::Milliseconds>(std::clamp<Clock::duration>(deadline - Clock::now(), 0s, 500ms));
  if (!reader_) {
    if (!broker_->facts()) {  // no gateway has made the JetStream stream yet
      std::this_thread::sleep_for(timeout);
      return;
    }
    reader_ = broker_->read(filter_, *next_sequence_);
  }
  const auto message = (replay_ ? replay_->reader : reader_)->next(timeout);
  if (!message) {
    if (replay_ && replay_->reader->caught_up()) replay_.reset();
    return;
  }
  bytes_ += message->payload.size();
  if (replay_) {
    replay(*message);
    return;
  }
  handle(*message);
  if (!replay_) next_sequence_ = message->sequence + 1;
}

void FleetSource::connect() {
  auto broker = connect_();
  const auto facts = broker->facts();
  const std::uint64_t end = facts ? facts->last_sequence + 1 : 1;
  if (next_sequence_) notify(fmt::format("connected to {} again", options_.address));
  // A broker that has lost its newest messages gives their numbers to others.
  next_sequence_ = std::min(next_sequence_.value_or(window_.from || resumed_ ? 1 : end), end);
  broker_ = std::move(broker);
  down_since_.reset();
  backoff_.reset();
}

void FleetSource::lose(const Error& error) {
  replay_.reset();
  reader_.reset();
  broker_.reset();
  const Instant now = Clock::now();
  const bool was_up = !down_since_;
  if (was_up) down_since_ = now;
  const auto patience = next_sequence_ ? options_.give_up_after : options_.connect_timeout;
  if (patience && now >= *down_since_ + *patience)
    throw Error(ErrorKind::io, fmt::format("{}: {}", options_.address, error.what()));
  if (was_up) notify(fmt::format("lost the connection to {}: {}; trying again", options_.address, error.what()));
  retry_at_ = now + backoff_.next();
}

FleetSource::Known* FleetSource::find(const std::string& subject) {
  const std::string stem = subject.substr(0, subject.rfind('.'));
  if (const auto found = streams_.find(stem); found != streams_.end()) return &found->second;
  const auto origin = fleet::origin_of(subject);
  if (!origin) return nullptr;
  std::vector<std::string> texts;
  for (const auto& [gateway, rest] : patterns_) {
    if (glob_matches(gateway, origin->gateway)) texts.push_back(rest);
  }
  Patterns patterns(texts);
  if (!patterns.matches(origin->stream)) return nullptr;
  if (streams_.size() >= max_streams) throw Error(ErrorKind::too_large, "over a million streams match");
  const auto handle = static_cast<native::Handle>(streams_.size() + 1);
  Known& known = streams_.emplace(stem, Known{{*origin, std::move(patterns), handle}}).first->second;
  if (resumed_ && resumed_->contains(known.stream.name())) {
    known.stream.skip_to(resumed_->at(known.stream.name()));
    known.passed_over = true;
  }
  return &known;
}

void FleetSource::handle(const broker::Incoming& message) {
  Known* known = find(message.subject);
  if (known == nullptr) return;
  try {
    fleet::Part part = fleet::parse_part(message.payload);
    if (part.offset == 0) {
      if (is_believable(part.batch.latest, known->latest ? known->latest : known->claimed, message.stored))
        known->latest = part.batch.latest;
      known->claimed = part.batch.latest;
    }
    known->stored = message.stored;
    if (window_.from && part.batch.latest < *window_.from && !known->stream.started()) {
      known->passed_over = true;
      return;
    }
    if (part.batch.is_key && part.offset == 0) known->waiting = false;
    const bool joins_midway = !known->stream.has_state() && part.offset != 0 && !known->assembler.expects(part);
    if (!known->stream.fits(part.batch) || joins_midway) {
      if (!known->waiting)
        begin_replay(*known, message.subject.substr(0, message.subject.rfind('.')), message.sequence);
    } else if (const auto batch = known->assembler.add(std::move(part))) {
      take(*known, *batch, true);
    }
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::corrupt) throw;
    notify(fmt::format("passing over a message of {}: {}", quote(known->stream.name()), error.what()));
  }
}

void FleetSource::begin_replay(Known& known, const std::string& subject, std::uint64_t sequence) {
  std::optional<std::uint64_t> key;
  for (const auto keys = broker_->read(subject + ".k", 1, false); !keys->caught_up();) {
    const auto found = keys->next(500ms);
    if (found && found->sequence >= sequence) break;
    if (found) key = found->sequence;
  }
  if (key) {
    replay_ = {&known, broker_->read(subject + ".*", *key), sequence, known.stream.started() ? 0 : sequence};
    return;
  }
  known.waiting = true;
  notify(fmt::format("{}: the broker has no snapshot from before this point, so it starts at the next one",
                     quote(known.stream.name())));
}

void FleetSource::replay(const broker::Incoming& message) {
  Known& known = *replay_->known;
  bool fitted = false;
  try {
    fleet::Part part = fleet::parse_part(message.payload);
    fitted = known.stream.fits(part.batch);
    const auto batch = fitted ? known.assembler.add(std::move(part)) : std::nullopt;
    if (batch) take(known, *batch, message.sequence >= replay_->first_wanted);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::corrupt) throw;
  }
  if (message.sequence < replay_->last_sequence) return;
  next_sequence_ = replay_->last_sequence + 1;
  known.waiting = !fitted;
  replay_.reset();
  if (!fitted)
    notify(fmt::format("{}: the broker lacks some frames, so it goes on at the next snapshot",
                       quote(known.stream.name())));
}

void FleetSource::take(Known& known, const fleet::Batch& batch, bool wanted) {
  const bool was_started = known.stream.started();
  const std::size_t first = queue_.size();
  known.stream.take(batch, wanted || was_started ? &queue_ : nullptr);
  if (was_started || !known.stream.started() || !window_.from || known.passed_over) return;
  // History was asked for, and the broker's begins later than the stream's.
  if (const std::uint64_t lost = std::get<native::Start>(queue_[first].message).row; lost != 0) {
    queue_.insert(queue_.begin() + static_cast<std::ptrdiff_t>(first),
                  {native::Gap{.rows = lost, .stream = known.stream.name()}});
  }
}

// The broker cannot say whether a gateway has more to come, so a stream that has long been quiet counts as complete.
bool FleetSource::window_is_over() const {
  if (!window_.until || !broker_ || replay_ || (reader_ ? !reader_->caught_up() : !streams_.empty())) return false;
  const Timestamp now = std::chrono::system_clock::now();
  if (streams_.empty()) {
    if (waits_for_streams_ && (*window_.until > now || Clock::now() < started_ + 10s)) return false;
    throw Error(ErrorKind::refused, "no stream matches, and the window is past");
  }
  return std::ranges::all_of(streams_, [&](const auto& entry) {
    const Known& known = entry.second;
    const bool reached =
        known.latest > Timestamp::min() + 1s && *known.latest - 1s >= *window_.until && !known.assembler.busy();
    return reached || (*window_.until <= now && now - known.stored > 30s);
  });
}

void FleetSource::notify(const std::string& text) const {
  if (options_.notify) options_.notify(text);
}

}  // namespace lem::client
