#include "client/lib/endpoint.hpp"

#include <utility>

#include "lem/error.hpp"

namespace lem::client {

Endpoint::Endpoint(net::Address address, TlsOptions tls) : address_(std::move(address)), tls_(std::move(tls)) {
  // Quietly going without would leave the user believing in a protection that is not there.
  if (address_.scheme != net::Scheme::tls &&
      !(tls_.ca_file + tls_.certificate_file + tls_.key_file + tls_.server_name).empty()) {
    throw Error(ErrorKind::invalid, "certificates were given, but " + to_string(address_) + " is not a tls:// address");
  }
}

void Endpoint::open(net::BlockingStream& stream) const {
  if (address_.scheme != net::Scheme::tls) return stream.open(address_);
  net::TlsChannel channel(net::TlsContext::client({tls_.certificate_file, tls_.key_file, tls_.ca_file}),
                          tls_.server_name.empty() ? address_.host : tls_.server_name);
  stream.open(address_);
  stream.start_tls(std::move(channel));
}

}  // namespace lem::client
