#pragma once

#include "proto/tls.hpp"
#include "server/session.hpp"

namespace lem::server {

/// Puts TLS around the sessions of `inner`. They see no byte before the handshake has succeeded.
[[nodiscard]] SessionFactory with_tls(proto::TlsContext context, SessionFactory inner);

}  // namespace lem::server
