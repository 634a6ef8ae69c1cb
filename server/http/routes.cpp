#include "server/http/routes.hpp"

namespace lem::server::http {

Response respond(Hub& hub, const Request& request) {
  if (request.path != "/healthz") return {.status = 404, .body = "not found\n"};
  const std::string failure = hub.journal().status().failure;
  return failure.empty() ? Response{.body = "ok\n"} : Response{.status = 503, .body = "journal: " + failure + "\n"};
}

}  // namespace lem::server::http
