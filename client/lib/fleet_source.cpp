#include "client/lib/fleet_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <thread>
#include <utility>

#include "core/base/text.hpp"

namespace lem::client {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t max_streams = 1'000'000;

/// The broker's filters for `patterns`, without their last token. Gateways that are named plainly get one each, since
/// an account may be allowed only those.
std::vector<std::string> stems_for(const std::string& store, const std::vector<std::string>& patterns) {
  constexpr std::size_t max_filters = 64;
  std::map<std::string, std::set<std::string>> streams;
  std::set<std::string> all;
  for (const std::string& pattern : patterns) {
    const Pattern outer(pattern);
    const std::string stream = Pattern(outer.channel_glob()).stream_glob();
    streams[outer.stream_glob()].insert(stream);
    all.insert(stream);
  }
  if (streams.size() > max_filters ||
      !std::ranges::all_of(streams, [](const auto& one) { return is_plain(one.first); }))
    streams = {{"*", all}};
  const auto token = [](const std::string& glob) { return is_plain(glob) ? fleet::to_token(glob) : "*"; };
  std::vector<std::string> stems;
  stems.reserve(streams.size());
  for (const auto& [gateway, globs] : streams) {
    stems.push_back(fmt::format("{}.{}.{}", fleet::prefix_of(store), token(gateway),
                                globs.size() == 1 ? token(*globs.begin()) : "*"));
  }
  return stems;
}

}  // namespace

FleetSource::FleetSource(ConnectOptions options, const std::string& store, const std::vector<std::string>& patterns,
                         native::Window window, broker::Connect connect)
    : link_(std::move(options), std::move(connect)),
      stems_(stems_for(store, patterns)),
      window_(window),
      reader_(subjects_of(stems_, ".*"), true) {
  for (const std::string& pattern : patterns) {
    const Pattern outer(pattern);
    patterns_.push_back({pattern, outer.stream_glob(), outer.channel_glob()});
  }
}

void FleetSource::resume(const std::vector<native::Cursor>& cursors) {
  resumed_.emplace();
  for (const native::Cursor& cursor : cursors) resumed_->emplace(cursor.stream, cursor.position);
}

std::optional<native::Message> FleetSource::next(Instant deadline) {
  const bool was_ready = ready();  // the caller learns of a connection before any message comes over it
  guarded([&] {
    do {
      if (queue_.empty()) advance(deadline);
    } while (queue_.empty() && was_ready && Clock::now() < deadline && !window_is_over());
  });
  if (queue_.empty()) {
    if (!window_is_over()) return std::nullopt;
    tell_of_silent_streams();
    return native::Bye{native::Bye::Reason::complete};
  }
  Queued first = std::move(queue_.front());
  queue_.pop_front();
  frame_ = std::move(first.frame);
  if (auto* frame = std::get_if<native::FrameMessage>(&first.message)) frame->bytes = frame_;
  return std::move(first.message);
}

void FleetSource::keep_alive() {
  if (ready()) guarded([this] { link_.broker()->listen({}); });
}

void FleetSource::guarded(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    if (plan_) plan_->close();
    if (!replays_.empty()) replays_.front().reader.close();
    reader_.close();
    const bool asks_for_all = has_store_ && stems_.front().find(".*.") != std::string::npos &&
                              dynamic_cast<const broker::Denied*>(&error) != nullptr;
    has_store_ = false;
    link_.fail(asks_for_all
                   ? Error(error.kind(),
                           fmt::format("{}; if it may read only some gateways, name each in a pattern", error.what()))
                   : error);
  }
}

void FleetSource::advance(Instant deadline) {
  const auto timeout =
      std::chrono::ceil<broker::Milliseconds>(std::clamp<Clock::duration>(deadline - Clock::now(), 0s, 500ms));
  if (!ready()) {
    link_.connect(deadline);
    if (ready()) inspect_store();
  } else if (!has_store_) {  // no gateway has made the JetStream stream yet
    link_.note_progress();
    inspect_store();
    if (!has_store_) std::this_thread::sleep_for(timeout);
  } else if (plan_) {
    if (plan_->step(*link_.broker(), timeout)) follow_plan();
  } else if (!replays_.empty()) {
    replay(timeout);
  } else {
    read_on(timeout);
  }
}

void FleetSource::inspect_store() {
  const auto facts = link_.broker()->facts();
  link_.note_answer();
  const bool is_first = !std::exchange(begun_, true);
  if (!facts) return;
  if (is_first) {
    begin(facts->last_sequence + 1);
  } else {
    rejoin(*facts);
  }
  has_store_ = true;
  store_created_ = facts->created;
  last_stored_ = std::max(last_stored_, facts->last_stored);
}

void FleetSource::begin(broker::Sequence end) {
  if (window_.from == Timestamp::min() && !resumed_) return;
  reader_.go_to(end);
  // A live window needs no history, but must know of streams that stay silent.
  if (!wants_history() && !window_.until) return;
  plan_.emplace(stems_, end, [this](const std::string& subject) -> std::optional<HistoryGoal> {
    const Known* known = find(subject);
    if (known == nullptr || !wants_history()) return std::nullopt;
    return HistoryGoal{known->cursor, window_.from.value_or(Timestamp::min())};
  });
}

void FleetSource::rejoin(const broker::StoreFacts& facts) {
  // A broker that has lost its newest messages gives their numbers to others.
  broker::Sequence end = facts.last_sequence + 1;
  if (facts.created != store_created_ && facts.created > last_stored_) {
    if (store_created_) link_.notify("the broker's JetStream stream was made anew; reading it from its start");
    end = 1;
    plan_.reset();
    replays_.clear();
  } else if (reader_.position() > 1 && facts.first_sequence > reader_.position()) {
    link_.notify("the broker has discarded messages meanwhile; missing rows are counted when their streams go on");
  }
  reader_.go_no_further_than(end);
  for (auto& [stem, known] : streams_) {
    known.first_needed = std::min(known.first_needed, end);
    known.first_wanted = std::min(known.first_wanted, end);
  }
}

void FleetSource::follow_plan() {
  const broker::Sequence common = plan_->common_start();
  reader_.go_to(common);
  for (const auto& [stem, start] : plan_->starts()) {
    Known& known = streams_.at(stem);
    known.first_needed = start;
    if (start < common)
      replays_.push_back({&known, common, Replay::Purpose::catch_up, {{stem + ".*"}, start, common, true}});
  }
  plan_.reset();
}

void FleetSource::read_on(broker::Milliseconds timeout) {
  const auto message = reader_.next(*link_.broker(), timeout);
  if (message || reader_.caught_up()) link_.note_progress();
  if (!message) return;
  bytes_ += message->payload.size();
  last_stored_ = std::max(last_stored_, message->stored);
  Known* known = find(message->subject);
  if (known == nullptr || message->sequence < known->first_needed || offer(*known, *message)) return;
  if (known->waiting && Clock::now() < known->next_try) return;
  if (!wants_history() && !known->stream.started()) known->first_wanted = message->sequence;
  const broker::Sequence end = message->sequence + 1;
  replays_.push_back({known, end, Replay::Purpose::list_snapshots, {{known->stem + ".k"}, 1, end, false}});
}

void FleetSource::replay(broker::Milliseconds timeout) {
  // The last snapshot may be an old one that a broken connection delivered late, with nothing that follows on from it.
  constexpr std::size_t snapshots_to_try = 3;
  Replay& replay = replays_.front();
  const bool lists = replay.purpose == Replay::Purpose::list_snapshots;
  if (const auto message = replay.reader.next(*link_.broker(), timeout)) {
    link_.note_progress();
    bytes_ += message->payload.size();
    if (lists) replay.snapshots.push_back(message->sequence);
    if (replay.snapshots.size() > snapshots_to_try) replay.snapshots.pop_front();
    replay.fitted = !lists && offer(*replay.known, *message);
  }
  if (!replay.reader.done()) return;
  if (replay.fitted || replay.purpose == Replay::Purpose::catch_up) return replays_.pop_front();
  if (replay.snapshots.empty()) {
    return wait_for_snapshot(lists ? "the broker has no snapshot from before this point, so it starts at the next one"
                                   : "the broker lacks some frames, so it goes on at the next snapshot");
  }
  replay.purpose = Replay::Purpose::make_last_fit;
  replay.reader = {{replay.known->stem + ".*"}, replay.snapshots.back(), replay.end, true};
  replay.snapshots.pop_back();
}

void FleetSource::wait_for_snapshot(std::string_view reason) {
  Known& known = *replays_.front().known;
  replays_.pop_front();
  known.pause = known.waiting ? std::min<Clock::duration>(4 * known.pause, 1h) : 10s;
  known.next_try = Clock::now() + known.pause;
  if (!std::exchange(known.waiting, true)) link_.notify(fmt::format("{}: {}", quote(known.stream.name()), reason));
}

FleetSource::Known* FleetSource::find(const std::string& subject) {
  const std::string stem = stem_of(subject);
  if (const auto found = streams_.find(stem); found != streams_.end()) return &found->second;
  const auto origin = fleet::origin_of(subject);
  if (!origin) return nullptr;
  std::vector<std::string> texts;
  for (Wanted& wanted : patterns_) {
    if (!glob_matches(wanted.gateway, origin->gateway) || !Pattern(wanted.rest).matches(origin->stream)) continue;
    wanted.has_matched = true;
    texts.push_back(wanted.rest);
  }
  if (texts.empty()) return nullptr;
  if (streams_.size() >= max_streams) throw Error(ErrorKind::too_large, "over a million streams match");
  const auto handle = static_cast<native::Handle>(streams_.size() + 1);
  const FleetProgress progress(window_, std::chrono::system_clock::now());
  Known& known = streams_.emplace(stem, Known{stem, {*origin, Patterns(texts), handle}, progress}).first->second;
  if (resumed_ && resumed_->contains(known.stream.name())) {
    known.cursor = resumed_->at(known.stream.name());
    known.stream.skip_to(*known.cursor);
  }
  return &known;
}

bool FleetSource::offer(Known& known, const broker::Incoming& message) {
  try {
    fleet::Part part = fleet::parse_part(message.payload);
    if (known.stream.has_taken(part.batch)) return true;
    known.progress.add(part, message.stored);
    const bool joins_midway = !known.stream.has_state() && part.offset != 0 && !known.assembler.expects(part);
    if (!known.stream.fits(part.batch) || joins_midway) return false;
    if (const auto batch = known.assembler.add(std::move(part))) take(known, *batch, message.sequence);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::corrupt) throw;
    link_.notify(fmt::format("passing over a message of {}: {}", quote(known.stream.name()), error.what()));
  }
  return true;
}

void FleetSource::take(Known& known, const fleet::Batch& batch, broker::Sequence sequence) {
  known.waiting = false;
  const bool was_started = known.stream.started();
  const bool wanted = sequence >= known.first_wanted && batch.latest >= window_.from.value_or(Timestamp::min());
  const std::uint64_t expected = known.stream.followed_rows();
  const auto first = static_cast<std::ptrdiff_t>(queue_.size());
  known.stream.take(batch, wanted || was_started ? &queue_ : nullptr);
  if (was_started || !known.stream.started() || !window_.from || known.cursor) return;
  // History was asked for, and the broker lacks the rows just before the first that it has of the window.
  const auto& start = std::get<native::Start>(queue_[first].message);
  if (start.row > expected && !start.skipped)
    queue_.insert(queue_.begin() + first, {native::Gap{.rows = start.row - expected, .stream = known.stream.name()}});
}

bool FleetSource::window_is_over() const {
  if (!window_.until || !ready() || plan_ || !replays_.empty() ||
      (has_store_ ? !reader_.caught_up() : !streams_.empty()))
    return false;
  const Timestamp now = std::chrono::system_clock::now();
  if (streams_.empty()) {
    if (waits_for_streams_ && (*window_.until > now || Clock::now() < started_ + 10s)) return false;
    throw Error(ErrorKind::refused, "no stream matches, and the window is past");
  }
  return std::ranges::all_of(streams_, [&](const auto& entry) {
    const Known& known = entry.second;
    return known.has_passed_window() ||
           (*window_.until <= now && known.progress.is_silent(now, known.stream.max_latency()));
  });
}

void FleetSource::tell_of_silent_streams() const {
  constexpr std::size_t most_named = 10;
  std::size_t count = 0;
  for (const auto& [stem, known] : streams_) {
    if (known.waiting) {
      link_.notify(fmt::format("{}: the window may be incomplete: the broker's last frames of it have no snapshot",
                               quote(known.stream.name())));
    } else if (!known.has_passed_window() && ++count <= most_named) {
      link_.notify(known.progress.silence_notice(known.stream.name()));
    }
  }
  if (count > most_named) link_.notify(fmt::format("the same goes for {} more streams", count - most_named));
  for (const Wanted& wanted : patterns_) {
    if (!wanted.has_matched)
      link_.notify(quote(wanted.pattern) + " matches nothing in the broker; its gateway may only be cut off");
  }
}

}  // namespace lem::client
