#pragma once

#include <future>
#include <map>

#include "server/config/config.hpp"
#include "server/net/session.hpp"

namespace lem::server::http {

struct Request {
  std::string path;                          ///< decoded, without the query
  std::map<std::string, std::string> query;  ///< decoded
  std::string authorization;
  std::string host;
  std::function<void()> wake;  ///< to be called once a pending response is ready; see Peer::wake

  /// Empty if it is absent.
  [[nodiscard]] std::string parameter(const std::string& name) const {
    return query.contains(name) ? query.at(name) : "";
  }
};

struct Response {
  unsigned status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
  /// If set, the real response comes from another thread. The session drops it when the peer has gone.
  std::shared_ptr<std::future<Response>> pending;
};

/// Answers a GET or a HEAD.
using Handler = std::function<Response(const Request&)>;

/// An HTTP/1.1 connection that takes one small request at a time, without a body.
[[nodiscard]] std::unique_ptr<Session> make_session(Handler handler, const Limits& limits, Peer peer, Instant now);

}  // namespace lem::server::http
