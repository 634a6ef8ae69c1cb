#pragma once

#include "server/http/http_session.hpp"
#include "server/status/preview.hpp"
#include "server/status/report.hpp"

namespace lem::server::http {

/// Answers a request to the `[http]` listener. Thread-safe.
[[nodiscard]] Response respond(const StatusSources& sources, const Access& access, Previews& previews,
                               const Request& request);

}  // namespace lem::server::http
