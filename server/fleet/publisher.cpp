#include "server/fleet/publisher.hpp"

#include <algorithm>
#include <utility>

#include "core/base/text.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t first_round = std::size_t{16} << 10U;
constexpr std::size_t largest_round = std::size_t{4} << 20U;
/// Larger messages would save nothing, and a thin link could not finish one between two failures.
constexpr std::size_t largest_message = std::size_t{64} << 10U;

}  // namespace

FleetPublisher::FleetPublisher(const Fanout& fanout, Storage& storage, NatsConfig config, Connect connect,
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
          {request_.reader, "nats://" + config_.broker.servers.at(0), "", {"(the fleet's uplink)"}})),
      cursors_(storage, config_.broker.store + " " + config_.gateway),
      round_bytes_(first_round),
      observer_([this](const std::shared_ptr<Stream>& stream) {
        if (!request_.patterns.matches(stream->name())) return;
        const Lock lock(mutex_);
        new_streams_.push_back(stream);
        wake_();
      }) {}

FleetPublisher::~FleetPublisher() {
  disconnect();
}

void FleetPublisher::disconnect() {
  fanout_.streams.forget(observer_);
  for (const auto& [name, outbox] : outboxes_) last_snapshots_[name] = outbox->last_snapshot();
  outboxes_.clear();
  broker_.reset();
  const Lock lock(mutex_);
  new_streams_.clear();
}

bool FleetPublisher::step(Instant now, bool flush, const std::function<bool()>& give_up) {
  try {
    if (!broker_) {
      broker_ = connect_();
      learn_terms(now);
      fanout_.streams.observe(observer_);
      log::info("publishing to the broker as the gateway {}", quote(config_.gateway));
    }
    if (now >= next_terms_) learn_terms(now);
    open_new_streams(now);
    const bool published = publish_due(now, flush, give_up);
    if (published || drained()) listing_->update([](SubscriberStatus& status) { status.trouble.clear(); });
    if (now >= next_save_) {
      next_save_ = now + 1min;
      save_cursors();
    }
    return published;
  } catch (const Error& error) {
    listing_->update([&](SubscriberStatus& status) { status.trouble = error.what(); });
    round_bytes_ = first_round;
    disconnect();
    throw;
  }
}

void FleetPublisher::learn_terms(Instant now) {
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
  terms_ = {config_.batch, std::min(config_.snapshot_interval, retained),
            std::min(facts->max_message, largest_message)};
  next_terms_ = now + std::min<Duration>(terms_.snapshot_interval, 10min);
}

void FleetPublisher::open_new_streams(Instant now) {
  std::deque<std::shared_ptr<Stream>> streams;
  {
    const Lock lock(mutex_);
    streams.swap(new_streams_);
  }
  for (const auto& stream : streams) {
    const std::string& name = stream->name();
    const std::string subject = fleet::subject_of(config_.broker.store, {config_.gateway, name});
    const std::optional<Bookmark> resume = resume_point(name, subject);
    const auto known = last_snapshots_.find(name);
    outboxes_[name] = std::make_unique<Outbox>(stream, request_, subject, resume,
                                               known != last_snapshots_.end() ? known->second : now, wake_);
  }
}

// The broker knows best what it has, even if it has lost what it acknowledged. Our own cursor is for when its retention
// has removed all of a stream.
std::optional<Bookmark> FleetPublisher::resume_point(const std::string& stream, const std::string& subject) {
  const auto own = cursors_.positions.find(stream);
  try {
    if (const auto last = broker_->last(subject + ".*")) {
      const fleet::Part part = fleet::parse_part(last->payload);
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

bool FleetPublisher::publish_due(Instant now, bool flush, const std::function<bool()>& give_up) {
  terms_.flush = flush;
  std::erase_if(outboxes_, [this](const auto& entry) {
    if (!entry.second->ended()) return false;
    cursors_.positions.erase(entry.first);
    last_snapshots_.erase(entry.first);
    return true;
  });
  std::vector<broker::Outgoing> messages;
  std::vector<decltype(outboxes_)::iterator> senders;
  std::size_t bytes = 0;
  auto next = outboxes_.upper_bound(turn_);
  for (std::size_t asked = 0; asked < outboxes_.size() && bytes < round_bytes_; ++asked, ++next) {
    if (next == outboxes_.end()) next = outboxes_.begin();
    auto message = next->second->next(terms_, reads_, now);
    if (!message) continue;
    bytes += message->payload.size();
    messages.push_back(std::move(*message));
    senders.push_back(next);
    turn_ = next->first;
  }
  if (messages.empty()) return false;
  const Instant began = Clock::now();
  broker_->publish(messages, give_up);
  round_bytes_ =
      std::clamp(Clock::now() - began < 1s ? round_bytes_ * 2 : round_bytes_ / 2, first_round, largest_round);
  for (const auto sender : senders) {
    sender->second->confirm(now);
    if (const auto cursor = sender->second->cursor()) cursors_.positions[sender->first] = *cursor;
  }
  listing_->update([bytes](SubscriberStatus& status) { status.bytes_sent += bytes; });
  return true;
}

bool FleetPublisher::drained() const {
  const Lock lock(mutex_);
  return broker_ && new_streams_.empty() &&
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
