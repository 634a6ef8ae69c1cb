#pragma once

#include "server/devices/second_digests.hpp"
#include "server/http/routes.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// Owns the daemon's parts that need no socket, and hands each job those that it works with. Nothing below `app/` sees
/// it. Thread-safe.
class Gateway {
 public:
  Gateway(const Config& config, Storage& storage, StreamRegistry::Alarm alarm);

  /// Takes on the rules, tokens, retention and certificate of `config`.
  void reconfigure(const Config& config);
  /// To be called now and then. Frees what silent streams hold.
  void tidy(Instant now);

  [[nodiscard]] Intake intake() { return {streams, journal, drops, limits}; }
  [[nodiscard]] Fanout fanout() { return {streams, subscribers, limits}; }
  [[nodiscard]] StatusSources status_sources();
  [[nodiscard]] http::Response respond(const http::Request& request);

  const Limits limits;
  Journal journal;
  StreamRegistry streams;
  SubscriberRegistry subscribers;
  Access access;
  Roster<DialStatus> dials;
  DropCounter drops;
  SecondDigests upmu_digests;
  http::Viewers viewers;

 private:
  const Instant started_ = Clock::now();
  Mutex mutex_;
  std::optional<Timestamp> certificate_expiry_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
