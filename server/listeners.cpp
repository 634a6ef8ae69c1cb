#include "server/listeners.hpp"

#include "server/devices/c37118_datagrams.hpp"
#include "server/devices/c37118_session.hpp"
#include "server/devices/upmu_session.hpp"
#include "server/fanout/subscribe_session.hpp"
#include "server/http/routes.hpp"
#include "server/ingest/native_datagrams.hpp"
#include "server/ingest/publish_session.hpp"

namespace lem::server {

void Listeners::open(const Config& config) {
  for (const IngestConfig& ingest : config.ingest) {
    if (ingest.listen) open_listener(ingest, config.ingest);
    if (ingest.protocol == IngestProtocol::upmu && !config.journal.keep_originals) {
      log::warning(
          "[originals] is not enabled, yet a µPMU deletes each file that is acknowledged: no exact copy will remain");
    }
  }
  if (config.subscribe) {
    open_.push_back({network_.listen(config.subscribe->address, [this](Peer peer, Instant now) {
      return std::make_unique<SubscribeSession>(hub_, std::move(peer), now);
    })});
    log::info("listening for subscribers on {}", to_string(open_.back().service->address()));
  }
  if (config.http) {
    open_.push_back({network_.listen(config.http->address, [this](Peer peer, Instant now) {
      const auto handler = [this](const http::Request& request) { return http::respond(hub_, request); };
      return http::make_session(handler, hub_.limits(), std::move(peer), now);
    })});
    log::info("listening for HTTP on {}", host_and_port(open_.back().service->address()));
  }
  for (const IngestConfig& ingest : config.ingest) {
    if (ingest.connect) dial(ingest);
  }
}

SessionFactory Listeners::sessions_for(const IngestConfig& ingest) {
  return [this, shared = std::make_shared<const IngestConfig>(ingest)](Peer peer,
                                                                       Instant now) -> std::unique_ptr<Session> {
    if (shared->protocol == IngestProtocol::native) return std::make_unique<PublishSession>(hub_, std::move(peer), now);
    if (shared->protocol == IngestProtocol::upmu)
      return std::make_unique<UpmuSession>(hub_, shared, std::move(peer), now);
    return std::make_unique<C37118Session>(directory_, shared, std::move(peer), now);
  };
}

void Listeners::open_listener(const IngestConfig& ingest, const std::vector<IngestConfig>& all) {
  const proto::Address& address = *ingest.listen;
  if (address.scheme != proto::Scheme::udp) {
    open_.push_back({network_.listen(address, sessions_for(ingest))});
  } else if (ingest.protocol == IngestProtocol::native) {
    open_.push_back({network_.listen(address, "", std::make_unique<NativeDatagrams>(hub_)), true});
  } else {
    // Several devices may share a port, each with a section of its own. The first section opens it for all.
    const auto shares = [&](const IngestConfig& other) {
      return other.protocol == ingest.protocol && other.listen == address;
    };
    if (&*std::ranges::find_if(all, shares) != &ingest) return;
    std::vector<IngestConfig> sharing;
    std::ranges::copy_if(all, std::back_inserter(sharing), shares);
    open_.push_back(
        {network_.listen(address, ingest.interface, std::make_unique<C37118Datagrams>(directory_, std::move(sharing))),
         true});
  }
  log::info("listening for {} on {}", to_string(ingest.protocol), to_string(open_.back().service->address()));
}

void Listeners::dial(const IngestConfig& ingest) {
  log::info("dialling IDCODE {} at {}", static_cast<unsigned>(*ingest.idcode), to_string(*ingest.connect));
  open_.push_back({network_.dial(*ingest.connect, sessions_for(ingest), [](const std::string&) {})});
}

void Listeners::stop_datagrams() {
  for (const Open& one : open_) {
    if (one.datagrams) one.service->stop();
  }
}

void Listeners::stop_all() {
  for (const Open& one : open_) one.service->stop();
}

}  // namespace lem::server
