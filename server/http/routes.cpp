#include "server/http/routes.hpp"

#include <openssl/evp.h>

#include <algorithm>

#include "common/text/token.hpp"
#include "core/base/bytes.hpp"
#include "embedded/dygraphs_css.hpp"
#include "embedded/dygraphs_js.hpp"
#include "embedded/dygraphs_notice.hpp"
#include "embedded/plot_js.hpp"
#include "embedded/status_css.hpp"
#include "embedded/status_html.hpp"
#include "embedded/status_js.hpp"
#include "server/http/history_routes.hpp"

namespace lem::server::http {
namespace {

/// Tools send `Bearer TOKEN`. Browsers send `Basic`, with the token as the password of any user.
std::string token_of(const std::string& authorization) {
  const std::size_t space = std::min(authorization.find(' '), authorization.size());
  std::string scheme = authorization.substr(0, space);
  for (char& character : scheme) character = static_cast<char>(character | 0x20);
  const std::string_view value = trimmed_token(std::string_view(authorization).substr(space));
  if (scheme == "bearer") return std::string(value);
  Bytes decoded(value.size() + 3);
  if (scheme != "basic" || EVP_DecodeBlock(decoded.data(), as_bytes(value).data(), static_cast<int>(value.size())) < 0)
    return "";
  const std::string_view pair = as_text(decoded).substr(0, as_text(decoded).find('\0'));
  return std::string(pair.substr(pair.find(':') + 1));
}

Response health(const StatusSources& sources) {
  const std::string failure = sources.journal.status().failure;
  return failure.empty() ? Response{.body = "ok\n"} : Response{.status = 503, .body = "journal: " + failure + "\n"};
}

Response asset(std::string_view type, std::string body) {
  // Scripts come from this daemon alone, so even a name that slipped into the markup could not run.
  return {.content_type = fmt::format("{}; charset=utf-8", type),
          .body = std::move(body),
          .headers = {{"Content-Security-Policy",
                       "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"}}};
}

Response respond_on_stream(const StatusSources& sources, Viewers& viewers, const Request& request,
                           const Rights& rights) {
  const std::string name = request.parameter("stream");
  const std::string channel = request.parameter("channel");
  const bool plot = request.path == "/api/plot";
  const auto stream =
      (plot ? rights.read.matches(name, channel) : rights.read.matches(name)) ? sources.streams.find(name) : nullptr;
  if (!stream) return {.status = 404, .body = "there is no such stream that this token may read\n"};
  if (is_history_route(request.path)) return respond_with_history(request, *stream, rights, viewers.history);
  return asset("application/json",
               plot ? to_json(viewers.previews.plot(stream, channel, sources.streams.keeps_originals(), Clock::now()))
                    : to_json(report_on(*stream, rights, Clock::now(), wall_time())));
}

Response respond_with_rights(const StatusSources& sources, Viewers& viewers, const Request& request,
                             const Rights& rights) {
  const std::string& path = request.path;
  const bool channels = request.query.contains("channels");
  const auto report = [&] { return report_on(sources, rights, Clock::now(), wall_time()); };
  if (path == "/metrics") return asset("text/plain; version=0.0.4", to_metrics(report(), channels));
  if (path == "/api/status") return asset("application/json", to_json(report(), channels));
  if (path == "/api/stream" || path == "/api/plot" || is_history_route(path))
    return respond_on_stream(sources, viewers, request, rights);
  if (path == "/") return asset("text/html", std::string(embedded::status_html));
  if (path == "/page.js") return asset("text/javascript", std::string(embedded::status_js));
  if (path == "/plot.js") return asset("text/javascript", std::string(embedded::plot_js));
  if (path == "/page.css")
    return asset("text/css", fmt::format("{}\n{}", embedded::dygraphs_css, embedded::status_css));
  if (path == "/dygraphs.js")
    return asset("text/javascript", fmt::format("/*\n{}*/\n{}", embedded::dygraphs_notice, embedded::dygraphs_js));
  return {.status = 404, .body = "not found\n"};
}

}  // namespace

Response respond(const StatusSources& sources, const Access& access, Viewers& viewers, const Request& request) {
  // Health says nothing of any stream, and a container's check has no token.
  if (request.path == "/healthz") return health(sources);
  Rights rights;
  const std::string token = token_of(request.authorization);
  try {
    rights = access.rights_of(digest_of(token));
  } catch (const Error& error) {
    if (!token.empty()) log::warning("refused an HTTP request: {}", error.what());
    return {.status = 401,
            .body = error.what() + std::string("\n"),
            .headers = {{"WWW-Authenticate", R"(Basic realm="lemstream: give a token as the password")"}}};
  }
  if (rights.read.empty()) return {.status = 403, .body = "this token may not read any stream\n"};
  return respond_with_rights(sources, viewers, request, rights);
}

}  // namespace lem::server::http
