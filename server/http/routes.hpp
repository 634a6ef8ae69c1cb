#pragma once

#include "server/http/http_session.hpp"
#include "server/queries/worker.hpp"
#include "server/status/preview.hpp"
#include "server/status/report.hpp"

namespace lem::server::http {

/// What decodes streams for those who look at them.
struct Viewers {
  explicit Viewers(Storage& storage) : history(storage) {}

  Previews previews;
  queries::Worker history;
};

/// Answers a request to the `[http]` listener. Thread-safe.
[[nodiscard]] Response respond(const StatusSources& sources, const Access& access, Viewers& viewers,
                               const Request& request);

}  // namespace lem::server::http
