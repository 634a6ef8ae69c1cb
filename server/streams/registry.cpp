#include "server/streams/registry.hpp"

#include "core/base/text.hpp"
#include "proto/native/stream_name.hpp"

namespace lem::server {
namespace {

std::shared_ptr<const Rules> rules_for(Rules rules, const Journal& journal) {
  rules.codec_version = journal.codec_version();
  return std::make_shared<const Rules>(std::move(rules));
}

}  // namespace

StreamRegistry::StreamRegistry(const Config& config, Journal& journal, Alarm alarm)
    : journal_(journal),
      keep_originals_(config.journal.keep_originals),
      max_streams_(config.limits.max_streams),
      alarm_(std::move(alarm)),
      epochs_(journal.first_epoch()),
      rules_(rules_for(config.rules, journal)) {
  for (const Store store : all_stores) {
    for (const SegmentIndexPtr& index : journal.catalog(store).all()) {
      if (!streams_.contains(index->stream())) streams_.emplace(index->stream(), open(index->stream()));
    }
  }
  journal.on_recovery([this] {
    for (const auto& stream : all()) stream->rewind();
  });
}

std::shared_ptr<Stream> StreamRegistry::open(const std::string& name) {
  return Stream::open(name, rules_, {epochs_, journal_, keep_originals_, alarm_});
}

void StreamRegistry::set_rules(const Rules& rules) {
  const Lock lock(mutex_);
  rules_ = rules_for(rules, journal_);
  for (const auto& [name, stream] : streams_) stream->set_rules(rules_);
}

void StreamRegistry::tidy(Instant now) {
  const Lock lock(mutex_);
  std::erase_if(streams_, [now](const auto& entry) { return entry.second->tidy(now); });
}

Lease StreamRegistry::attach(const std::string& name, Source source) {
  const Lock lock(mutex_);
  if (shut_down_) throw Error(ErrorKind::io, "the daemon is shutting down");
  if (const auto found = streams_.find(name); found != streams_.end()) return found->second->attach(std::move(source));
  native::check_stream_name(name);
  if (streams_.size() >= max_streams_) {
    throw Error(ErrorKind::too_large, fmt::format("no room for the stream {}: the daemon is at limits.max_streams, {}",
                                                  quote(name), max_streams_));
  }
  const auto stream = open(name);
  Lease lease = stream->attach(std::move(source));
  streams_.emplace(name, stream);
  for (const Observer* observer : observers_) (*observer)(stream);
  return lease;
}

void StreamRegistry::observe(const Observer& observer) {
  const Lock lock(mutex_);
  observers_.push_back(&observer);
  for (const auto& [name, stream] : streams_) observer(stream);
}

void StreamRegistry::forget(const Observer& observer) {
  const Lock lock(mutex_);
  std::erase(observers_, &observer);
}

void StreamRegistry::shut_down() {
  const Lock lock(mutex_);
  shut_down_ = true;
  for (const auto& [name, stream] : streams_) stream->shut_down();
}

std::shared_ptr<Stream> StreamRegistry::find(const std::string& name) const {
  const Lock lock(mutex_);
  const auto found = streams_.find(name);
  return found != streams_.end() ? found->second : nullptr;
}

std::vector<std::shared_ptr<Stream>> StreamRegistry::all() const {
  const Lock lock(mutex_);
  std::vector<std::shared_ptr<Stream>> result;
  result.reserve(streams_.size());
  for (const auto& [name, stream] : streams_) result.push_back(stream);
  return result;
}

}  // namespace lem::server
