#pragma once

#include "common/net/blocking_stream.hpp"
#include "lem/connect.hpp"

namespace lem::client {

using net::Clock;
using net::Instant;

/// Where a daemon listens, over TCP or TLS.
class Endpoint {
 public:
  /// `tls` applies to a tls:// address. Its files are read for each connection, so they can be renewed.
  explicit Endpoint(net::Address address, TlsOptions tls = {});

  /// Starts `stream` on a new connection.
  void open(net::BlockingStream& stream) const;

 private:
  net::Address address_;
  TlsOptions tls_;
};

}  // namespace lem::client
