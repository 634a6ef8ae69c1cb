#pragma once

#include "common/net/tls.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// Puts TLS around the sessions of `inner`. They see no byte before the handshake has succeeded, and their
/// `Peer::unconfirmed` counts plain text.
[[nodiscard]] SessionFactory with_tls(net::TlsContext context, SessionFactory inner);

}  // namespace lem::server
