// A browser's bytes to the daemon.
#include "server/http/routes.hpp"
#include "tests/fuzz/daemon.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  return texts({"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\nHEAD /metrics HTTP/1.1\r\nConnection: close\r\n\r\n",
                "GET /?a=%41+b&c&d=%4 HTTP/1.0\r\nAuthorization: Bearer x\r\nConnection: keep-alive\r\n\r\n",
                "GET /api/history?stream=s&from=-1h&to=2026-03-01T12:00:00.5+01:00&points=9&wait=1s HTTP/1.1\r\n\r\n",
                "POST / HTTP/1.1\r\nContent-Length: 2\r\n\r\nab",
                "GET / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n"});
}

void run(ByteView input, std::uint8_t choice) {
  using namespace server;
  Rig rig;
  const Lease lease = rig.attach("s");
  const auto session = http::make_session([&](const http::Request& request) { return rig.respond(request); },
                                          rig.config.limits, quiet_peer(), rig.now);
  const Bytes said = converse(rig, *session, split(input, choice));
  require(said.empty() || as_text(said).starts_with("HTTP/1.1 "), "the answer is not HTTP");
}

}  // namespace lem::fuzz
