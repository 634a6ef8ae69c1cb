#include "server/app/gateway.hpp"

#include <utility>

namespace lem::server {

Gateway::Gateway(const Config& config, Storage& storage, StreamRegistry::Alarm alarm)
    : limits(config.limits),
      journal(storage, config.journal),
      streams(config, journal, std::move(alarm)),
      subscribers(limits.max_subscriptions),
      access(config.tokens),
      viewers(storage),
      certificate_expiry_(config.certificate_expiry) {}

void Gateway::reconfigure(const Config& config) {
  access.replace(config.tokens);
  journal.configure(config.journal);
  streams.set_rules(config.rules);
  const Lock lock(mutex_);
  certificate_expiry_ = config.certificate_expiry;
}

void Gateway::tidy(Instant now) {
  streams.tidy(now);
  upmu_digests.tidy();
}

StatusSources Gateway::status_sources() {
  const Lock lock(mutex_);
  return {streams, journal, subscribers.roster(), dials, drops, subscribers.delays(), started_, certificate_expiry_};
}

http::Response Gateway::respond(const http::Request& request) {
  return http::respond(status_sources(), access, viewers, request);
}

}  // namespace lem::server
