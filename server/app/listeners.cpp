#include "server/app/listeners.hpp"

#include "server/devices/c37118_datagrams.hpp"
#include "server/devices/c37118_session.hpp"
#include "server/devices/upmu_session.hpp"
#include "server/fanout/subscribe_session.hpp"
#include "server/ingest/native_datagrams.hpp"
#include "server/ingest/publish_session.hpp"
#include "server/security/tls_session.hpp"

namespace lem::server {

bool Listeners::Port::same_socket(const Port& other) const {
  if (address.host != other.address.host || address.port != other.address.port || datagrams() != other.datagrams())
    return false;
  if (datagrams())
    return ingests[0].protocol == other.ingests[0].protocol && ingests[0].interface == other.ingests[0].interface;
  return address.port != 0 || role == other.role;
}

bool Listeners::Port::same_terms(const Port& other) const {
  const auto trust = [](const ListenerSecurity& of) { return of.tls ? of.tls->trust() : ""; };
  return role == other.role && address == other.address && ingests == other.ingests &&
         trust(security) == trust(other.security);
}

std::vector<Listeners::Port> Listeners::ports_of(const Config& config) {
  std::vector<Port> ports;
  for (const IngestConfig& ingest : config.ingest) {
    if (!ingest.listen) continue;
    const auto sharing = std::ranges::find_if(ports, [&](const Port& port) {
      return port.datagrams() && port.address == ingest.listen && ingest.protocol == IngestProtocol::c37118 &&
             port.ingests[0].protocol == ingest.protocol;
    });
    if (sharing == ports.end()) {
      ports.push_back({Role::ingest, *ingest.listen, {ingest}, ingest.security});
    } else {
      sharing->ingests.push_back(ingest);
    }
  }
  if (config.subscribe) ports.push_back({Role::subscribers, config.subscribe->address, {}, config.subscribe->security});
  if (config.http) ports.push_back({Role::http, config.http->address, {}, config.http->security});
  return ports;
}

void Listeners::apply(const Config& config) {
  std::vector<Port> wanted = ports_of(config);
  std::vector<const Port*> predecessors;
  std::vector<bool> kept(ports_.size());
  for (const Port& port : wanted) {
    std::size_t i = 0;
    while (i < ports_.size() && (kept[i] || !ports_[i].same_socket(port))) ++i;
    predecessors.push_back(i < ports_.size() ? &ports_[i] : nullptr);
    if (i < ports_.size()) kept[i] = true;
  }
  try {
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      if (predecessors[i] == nullptr) open(wanted[i]);
    }
  } catch (const Error&) {
    for (const Port& port : wanted) {
      if (port.service) port.service->stop();
    }
    throw;
  }
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (predecessors[i] == nullptr) continue;
    Port& port = wanted[i];
    port.service = predecessors[i]->service;
    port.service->update(policy_of(port), predecessors[i]->same_terms(port));
    if (!port.datagrams() || port.ingests[0].protocol != IngestProtocol::c37118) continue;
    port.service->each_session([ingests = port.ingests](DatagramSession& session) {
      dynamic_cast<C37118Datagrams&>(session).update(ingests);
    });
  }
  for (std::size_t i = 0; i < ports_.size(); ++i) {
    if (!kept[i]) ports_[i].service->stop();
  }
  ports_ = std::move(wanted);
  apply_dials(config);
}

void Listeners::open(Port& port) {
  if (!port.datagrams()) {
    port.service = network_.listen(port.address, policy_of(port));
  } else if (port.ingests[0].protocol == IngestProtocol::native) {
    const auto session = [this] { return std::make_unique<NativeDatagrams>(gateway_.intake()); };
    port.service = network_.listen(port.address, "", policy_of(port), {session, NativeDatagrams::sort});
  } else {
    const auto session = [&] { return std::make_unique<C37118Datagrams>(directory_, port.ingests); };
    port.service =
        network_.listen(port.address, port.ingests[0].interface, policy_of(port), {session, C37118Datagrams::sort});
  }
  const net::Address bound = port.service->address();
  if (port.role == Role::http) {
    log::info("listening for HTTP on {}://{}", port.security.tls ? "https" : "http", host_and_port(bound));
  } else {
    log::info("listening for {} on {}", port.role == Role::ingest ? to_string(port.ingests[0].protocol) : "subscribers",
              to_string(bound));
  }
}

void Listeners::apply_dials(const Config& config) {
  std::erase_if(dials_, [&](const Dial& dial) {
    if (std::ranges::find(config.ingest, dial.ingest) != config.ingest.end()) return false;
    dial.service->stop();
    return true;
  });
  for (const IngestConfig& ingest : config.ingest) {
    if (!ingest.connect || std::ranges::find(dials_, ingest, &Dial::ingest) != dials_.end()) continue;
    const std::string address = to_string(*ingest.connect);
    log::info("dialling IDCODE {} at {}", static_cast<unsigned>(*ingest.idcode), address);
    const auto state = gateway_.dials.add({address, static_cast<unsigned>(*ingest.idcode), ingest.stream});
    dials_.push_back({ingest, network_.dial(*ingest.connect, sessions_for(ingest), [state](std::string trouble) {
                        state->update([&](DialStatus& status) { status.trouble = std::move(trouble); });
                      })});
  }
}

AcceptPolicy Listeners::policy_of(const Port& port) {
  // On a shared port, each section's own list is applied once the IDCODE is known.
  AcceptPolicy policy{.allow = port.ingests.size() > 1 ? net::AllowList() : port.security.allow,
                      .on_refusal = [this] { gateway_.drops.add(Drop::not_allowed, 1); }};
  if (port.datagrams()) return policy;
  if (port.role == Role::ingest) {
    policy.sessions = sessions_for(port.ingests[0]);
  } else if (port.role == Role::subscribers) {
    policy.sessions = [this](Peer peer, Instant now) {
      return std::make_unique<SubscribeSession>(gateway_.fanout(), gateway_.access, std::move(peer), now);
    };
  } else {
    policy.pool = Pool::http;
    policy.sessions = [this](Peer peer, Instant now) {
      const auto handler = [this](const http::Request& request) { return gateway_.respond(request); };
      return http::make_session(handler, gateway_.limits, std::move(peer), now);
    };
  }
  if (port.security.tls) policy.sessions = with_tls(*port.security.tls, std::move(policy.sessions));
  return policy;
}

SessionFactory Listeners::sessions_for(const IngestConfig& ingest) {
  return [this, shared = std::make_shared<const IngestConfig>(ingest)](Peer peer,
                                                                       Instant now) -> std::unique_ptr<Session> {
    if (shared->protocol == IngestProtocol::native)
      return std::make_unique<PublishSession>(gateway_.intake(), gateway_.access, std::move(peer), now);
    if (shared->protocol == IngestProtocol::upmu)
      return std::make_unique<UpmuSession>(gateway_.intake(), gateway_.upmu_digests, shared, std::move(peer), now);
    return std::make_unique<C37118Session>(directory_, shared, std::move(peer), now);
  };
}

void Listeners::collect() {
  for (const Port& port : ports_) port.datagrams() ? port.service->stop() : port.service->collect();
  for (const Dial& dial : dials_) dial.service->collect();
}

void Listeners::stop_all() {
  for (const Port& port : ports_) port.service->stop();
  for (const Dial& dial : dials_) dial.service->stop();
}

}  // namespace lem::server
