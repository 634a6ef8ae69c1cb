#include "server/http/routes.hpp"

#include <openssl/evp.h>

#include <algorithm>

#include "core/bytes.hpp"
#include "proto/token.hpp"

namespace lem::server::http {
namespace {

/// Tools send `Bearer TOKEN`. Browsers send `Basic`, with the token as the password of any user.
std::string token_of(const std::string& authorization) {
  const std::size_t space = std::min(authorization.find(' '), authorization.size());
  std::string scheme = authorization.substr(0, space);
  for (char& character : scheme) character = static_cast<char>(character | 0x20);
  const std::string_view value = proto::trimmed_token(std::string_view(authorization).substr(space));
  if (scheme == "bearer") return std::string(value);
  Bytes decoded(value.size() + 3);
  if (scheme != "basic" || EVP_DecodeBlock(decoded.data(), as_bytes(value).data(), static_cast<int>(value.size())) < 0)
    return "";
  const std::string_view pair = as_text(decoded).substr(0, as_text(decoded).find('\0'));
  return std::string(pair.substr(pair.find(':') + 1));
}

Response health(Hub& hub) {
  const std::string failure = hub.journal().status().failure;
  return failure.empty() ? Response{.body = "ok\n"} : Response{.status = 503, .body = "journal: " + failure + "\n"};
}

Response respond_with_rights(Hub& /*hub*/, const Request& /*request*/, const Rights& /*rights*/) {
  return {.status = 404, .body = "not found\n"};
}

}  // namespace

Response respond(Hub& hub, const Request& request) {
  // Health says nothing of any stream, and a container's check has no token.
  if (request.path == "/healthz") return health(hub);
  Rights rights;
  const std::string token = token_of(request.authorization);
  try {
    rights = hub.access().rights_of(digest_of(token));
  } catch (const Error& error) {
    if (!token.empty()) log::warning("refused an HTTP request: {}", error.what());
    return {.status = 401,
            .body = error.what() + std::string("\n"),
            .headers = {{"WWW-Authenticate", R"(Basic realm="lemstream: give a token as the password")"}}};
  }
  if (rights.read.empty()) return {.status = 403, .body = "this token may not read any stream\n"};
  return respond_with_rights(hub, request, rights);
}

}  // namespace lem::server::http
