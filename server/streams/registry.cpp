#include "server/streams/registry.hpp"

#include "core/base/text.hpp"

namespace lem::server {
namespace {

std::shared_ptr<const Rules> rules_for(const Config& config, const Journal& journal) {
  Rules rules = config.rules;
  rules.codec_version = journal.codec_version();
  return std::make_shared<const Rules>(std::move(rules));
}

}  // namespace

Hub::Hub(const Config& config, Journal& journal, Alarm alarm)
    : journal_(journal),
      keep_originals_(config.journal.keep_originals),
      limits_(config.limits),
      alarm_(std::move(alarm)),
      epochs_(journal.first_epoch()),
      subscriptions_(limits_.max_subscriptions),
      access_(config.tokens),
      rules_(rules_for(config, journal)),
      certificate_expiry_(config.certificate_expiry) {
  for (const Store store : all_stores) {
    for (const SegmentIndexPtr& index : journal.catalog(store).all()) {
      if (!streams_.contains(index->stream())) streams_.emplace(index->stream(), open(index->stream()));
    }
  }
  journal.on_recovery([this] {
    for (const auto& stream : streams()) stream->rewind();
  });
}

std::shared_ptr<Stream> Hub::open(const std::string& name) {
  return Stream::open(name, rules_, {epochs_, journal_, keep_originals_, alarm_});
}

void Hub::reconfigure(const Config& config) {
  access_.replace(config.tokens);
  journal_.configure(config.journal);
  const std::lock_guard lock(mutex_);
  rules_ = rules_for(config, journal_);
  certificate_expiry_ = config.certificate_expiry;
  for (const auto& [name, stream] : streams_) stream->set_rules(rules_);
}

void Hub::tidy(Instant now) {
  const std::lock_guard lock(mutex_);
  std::erase_if(streams_, [now](const auto& entry) { return entry.second->tidy(now); });
}

Lease Hub::attach(const std::string& name, Source source) {
  const std::lock_guard lock(mutex_);
  if (shut_down_) throw Error(ErrorKind::io, "the daemon is shutting down");
  if (const auto found = streams_.find(name); found != streams_.end()) return found->second->attach(std::move(source));
  check_stream_name(name);
  if (streams_.size() >= limits_.max_streams) {
    throw Error(ErrorKind::too_large, fmt::format("no room for the stream {}: the daemon is at limits.max_streams, {}",
                                                  quote(name), limits_.max_streams));
  }
  const auto stream = open(name);
  Lease lease = stream->attach(std::move(source));
  streams_.emplace(name, stream);
  for (const Observer* observer : observers_) (*observer)(stream);
  return lease;
}

void Hub::observe(const Observer& observer) {
  const std::lock_guard lock(mutex_);
  observers_.push_back(&observer);
  for (const auto& [name, stream] : streams_) observer(stream);
}

void Hub::forget(const Observer& observer) {
  const std::lock_guard lock(mutex_);
  std::erase(observers_, &observer);
}

void Hub::shut_down() {
  const std::lock_guard lock(mutex_);
  shut_down_ = true;
  for (const auto& [name, stream] : streams_) stream->shut_down();
}

void Hub::count_drop(Drop reason, std::uint64_t amount) {
  const std::lock_guard lock(mutex_);
  drops_[reason] += amount;
}

std::optional<Timestamp> Hub::certificate_expiry() const {
  const std::lock_guard lock(mutex_);
  return certificate_expiry_;
}

std::shared_ptr<Stream> Hub::find(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  const auto found = streams_.find(name);
  return found != streams_.end() ? found->second : nullptr;
}

DropCounts Hub::drops() const {
  const std::lock_guard lock(mutex_);
  return drops_;
}

std::vector<std::shared_ptr<Stream>> Hub::streams() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Stream>> all;
  all.reserve(streams_.size());
  for (const auto& [name, stream] : streams_) all.push_back(stream);
  return all;
}

}  // namespace lem::server
