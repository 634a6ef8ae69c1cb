#pragma once

#include <map>

#include "server/config/config.hpp"
#include "server/net/session.hpp"

namespace lem::server::http {

struct Request {
  std::string path;                          ///< decoded, without the query
  std::map<std::string, std::string> query;  ///< decoded
  std::string authorization;
  std::string host;
};

struct Response {
  unsigned status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
};

/// Answers a GET or a HEAD.
using Handler = std::function<Response(const Request&)>;

/// An HTTP/1.1 connection that takes one small request at a time, without a body.
[[nodiscard]] std::unique_ptr<Session> make_session(Handler handler, const Limits& limits, Peer peer, Instant now);

}  // namespace lem::server::http
