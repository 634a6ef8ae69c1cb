#include "server/fleet/publisher.hpp"

#include <algorithm>
#include <utility>

#include "core/base/text.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

/// A link of 4 kbit/s carries this before the wait for an acknowledgement is over.
constexpr std::size_t first_round = std::size_t{4} << 10U;
constexpr std::size_t largest_round = std::size_t{4} << 20U;
/// Larger messages would save nothing, and a thin link could not finish one between two failures.
constexpr std::size_t largest_message = std::size_t{64} << 10U;

}  // namespace

FleetPublisher::FleetPublisher(const Fanout& fanout, Storage& storage, NatsConfig config, broker::Connect connect,
                               std::function<void()> wake)
    : fanout_(fanout),
      config_(std::move(config)),
      connect_(std::move(connect)),
      wake_(std::move(wake)),
      request_{.patterns = config_.match,
               .readable = Rights::everything().read,
               .window = {Timestamp::min()},
               .reader = fanout.subscribers.new_id()},
      listing_(fanout.subscribers.roster().add(
          {request_.reader, to_string(config_.broker.servers.at(0)), "", {"(the fleet's uplink)"}})),
      cursors_(storage, config_.broker.store + " " + config_.gateway),
      round_bytes_(first_round),
      observer_([this](const std::shared_ptr<Stream>& stream) {
        if (!request_.patterns.matches(stream->name())) return;
        const Lock lock(mutex_);
        new_streams_.push_back(stream);
        wake_();
      }) {
  fanout_.streams.observe(observer_);
}

FleetPublisher::~FleetPublisher() {
  fanout_.streams.forget(observer_);
}

void FleetPublisher::open_new_streams(Instant now) {
  std::deque<std::shared_ptr<Stream>> streams;
  {
    const Lock lock(mutex_);
    streams.swap(new_streams_);
  }
  for (const auto& stream : streams) {
    const std::string& name = stream->name();
    const auto own = cursors_.positions.find(name);
    outboxes_[name] = std::make_unique<Outbox>(
        stream, request_, fleet::subject_of(config_.broker.store, {config_.gateway, name}),
        own != cursors_.positions.end() ? std::optional(own->second) : std::nullopt, now, wake_);
    unplaced_.insert(name);
  }
}

void FleetPublisher::idle(Instant now) {
  open_new_streams(now);
  for (const auto& [name, outbox] : outboxes_) outbox->idle(reads_, now);
}

bool FleetPublisher::step(Instant now, bool flush) {
  try {
    if (!broker_) connect(now);
    broker_->listen(0ms);
    // A purge is announced to nobody, and the answer costs about a kilobyte.
    const Duration pause = has_published_ ? std::clamp<Duration>(4 * config_.batch, 5s, 10min) : 10min;
    if (now >= inspected_ + std::min(pause, std::max<Duration>(snapshot_interval_, 5s))) inspect_store(now);
    open_new_streams(now);
    for (; !unplaced_.empty(); unplaced_.erase(unplaced_.begin())) {
      Outbox& outbox = *outboxes_.at(*unplaced_.begin());
      outbox.resume(resume_point(outbox), now);
    }
    const bool published = publish_due(now, flush);
    if (published || drained()) listing_->update([](SubscriberStatus& status) { status.trouble.clear(); });
    if (now >= next_save_) {
      next_save_ = now + 1min;
      save_cursors();
    }
    return published;
  } catch (const Error& error) {
    listing_->update([&](SubscriberStatus& status) { status.trouble = error.what(); });
    disconnect();
    throw;
  }
}

void FleetPublisher::connect(Instant now) {
  idle(now);
  broker_ = connect_();
  inspect_store(now);
  log::info("publishing to the broker as the gateway {}", quote(config_.gateway));
}

void FleetPublisher::disconnect() {
  broker_.reset();
  round_bytes_ = first_round;
  const auto all = fanout_.streams.all();
  const std::set existing(all.begin(), all.end());
  std::erase_if(outboxes_, [&](const auto& entry) { return !existing.contains(entry.second->stream()); });
  unplaced_.clear();
  for (const auto& [name, outbox] : outboxes_) unplaced_.insert(name);
}

void FleetPublisher::inspect_store(Instant now) {
  auto facts = broker_->facts();
  if (!facts) {
    broker_->create(config_.store);
    facts = broker_->facts();
  }
  if (!facts) throw Error(ErrorKind::io, "the JetStream stream is not there yet");
  if (facts->max_message < 4 * fleet::max_part_overhead)
    throw Error(ErrorKind::refused, "the broker's largest payload is under 256 bytes");
  // What precedes a stream's oldest snapshot cannot be decoded, so snapshots come several times within the retention.
  const Duration retained = std::max<Duration>(facts->retention.value_or(Duration::max()) / 4, 1s);
  snapshot_interval_ = std::min(config_.snapshot_interval, retained);
  if (store_) replace_lost_snapshots(*facts, now);
  store_ = facts;
  inspected_ = now;
  has_published_ = false;
}

void FleetPublisher::replace_lost_snapshots(const broker::StoreFacts& facts, Instant now) {
  const bool renumbered = facts.created != store_->created || facts.last_sequence < store_->last_sequence;
  std::optional<std::set<std::string>> left;
  if (!renumbered && facts.deleted > store_->deleted) {
    left = broker_->subjects(
        fmt::format("{}.{}.*.k", fleet::prefix_of(config_.broker.store), fleet::to_token(config_.gateway)));
  }
  std::size_t lost = 0;
  for (const auto& [name, outbox] : outboxes_) {
    const auto snapshot = outbox->snapshot();
    if (snapshot &&
        (renumbered || *snapshot < facts.first_sequence || (left && !left->contains(outbox->subject() + ".k")))) {
      outbox->replace_snapshot(now);
      ++lost;
    }
  }
  if (lost != 0) log::info("the broker no longer has the snapshots of {} streams; sending new ones", lost);
}

// The broker knows best what it has, even if it has lost what it acknowledged. Our own cursor is for when its retention
// has removed all of a stream.
std::optional<Bookmark> FleetPublisher::resume_point(const Outbox& outbox) {
  const std::string& stream = outbox.stream()->name();
  const auto own = cursors_.positions.find(stream);
  try {
    if (const auto last = broker_->last(outbox.subject() + ".*")) {
      const fleet::Part part = fleet::parse_part(*last);
      if (part.batch.start.epoch < fanout_.streams.next_epoch()) {
        return part.remaining == 0 ? Bookmark{part.batch.end(), true} : Bookmark{part.batch.start, !part.batch.is_key};
      }
      log::error("the broker has later frames of {} than this gateway has made; do two gateways share the name {}?",
                 quote(stream), quote(config_.gateway));
    }
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::io || error.kind() == ErrorKind::refused) throw;
  }
  return own != cursors_.positions.end() ? std::optional(Bookmark{own->second, false}) : std::nullopt;
}

bool FleetPublisher::publish_due(Instant now, bool flush) {
  const Outbox::Terms terms{config_.batch, snapshot_interval_,
                            std::min({store_->max_message, largest_message, round_bytes_}), flush};
  std::erase_if(outboxes_, [this](const auto& entry) {
    if (!entry.second->ended()) return false;
    cursors_.positions.erase(entry.first);
    return true;
  });
  std::vector<broker::Outgoing> messages;
  std::vector<decltype(outboxes_)::iterator> senders;
  std::size_t bytes = 0;
  auto next = outboxes_.upper_bound(turn_);
  for (std::size_t asked = 0; asked < outboxes_.size() && bytes < round_bytes_; ++asked, ++next) {
    if (next == outboxes_.end()) next = outboxes_.begin();
    auto message = next->second->next(terms, reads_, now);
    if (!message) continue;
    bytes += message->payload.size();
    messages.push_back(std::move(*message));
    senders.push_back(next);
    turn_ = next->first;
  }
  if (messages.empty()) return false;
  const Instant began = Clock::now();
  const std::vector<broker::Sequence> sequences = broker_->publish(messages);
  const Duration taken = Clock::now() - began;
  const Duration answer_time = config_.broker.answer_time;
  if (taken < answer_time * 2 / 5 && bytes >= round_bytes_ / 2)
    round_bytes_ = std::min(round_bytes_ * 2, largest_round);
  if (taken > answer_time) round_bytes_ = std::max(round_bytes_ / 2, first_round);
  for (std::size_t i = 0; i < senders.size(); ++i) {
    auto& [name, outbox] = *senders[i];
    outbox->confirm(sequences.at(i), now);
    if (const auto cursor = outbox->cursor()) cursors_.positions[name] = *cursor;
  }
  has_published_ = true;
  // Numbers that are given twice mean that the stream was made anew, or has lost its newest messages.
  const auto [lowest, highest] = std::ranges::minmax(sequences);
  if (lowest <= std::exchange(store_->last_sequence, highest)) {
    store_->created = Timestamp::min();  // which no stream's is
    inspect_store(now);
  }
  listing_->update([bytes](SubscriberStatus& status) { status.bytes_sent += bytes; });
  return true;
}

bool FleetPublisher::drained() const {
  const Lock lock(mutex_);
  return broker_ && new_streams_.empty() && unplaced_.empty() &&
         std::ranges::all_of(outboxes_, [](const auto& entry) { return entry.second->drained(); });
}

void FleetPublisher::save_cursors() {
  try {
    cursors_.save();
  } catch (const Error& error) {
    log::warning("cannot keep the fleet publisher's cursors: {}", error.what());
  }
}

}  // namespace lem::server
