#pragma once

#include "server/http/http_session.hpp"
#include "server/queries/worker.hpp"
#include "server/streams/stream.hpp"

namespace lem::server::http {

[[nodiscard]] bool is_history_route(std::string_view path);

/// Checks the request, and leaves its answer to `worker`. `rights` cover the stream, if not all its channels.
[[nodiscard]] Response respond_with_history(const Request& request, const Stream& stream, const Rights& rights,
                                            queries::Worker& worker);

}  // namespace lem::server::http
