#include "server/http/http_session.hpp"

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <charconv>

#include "core/base/bytes.hpp"

namespace lem::server::http {
namespace {

namespace beast = boost::beast::http;

constexpr std::size_t max_request = std::size_t{16} << 10U;
constexpr std::chrono::seconds longest_pending{60};

std::string percent_decoded(std::string_view text) {
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char byte = text[i] == '+' ? ' ' : text[i];
    if (text[i] == '%' && i + 2 < text.size() &&
        std::from_chars(&text[i + 1], &text[i + 1] + 2, byte, 16).ptr == &text[i + 1] + 2) {
      i += 2;
    }
    result += static_cast<char>(byte);
  }
  return result;
}

Request to_request(const beast::request<beast::empty_body>& message, const Peer& peer) {
  const std::string target(message.target());
  Request request{.path = percent_decoded(target.substr(0, target.find('?'))),
                  .authorization = std::string(message[beast::field::authorization]),
                  .host = std::string(message[beast::field::host]),
                  .wake = peer.wake};
  for (std::size_t at = target.find('?'); at != std::string::npos;) {
    const std::size_t end = target.find('&', at + 1);
    const std::string pair = target.substr(at + 1, end - at - 1);
    const std::size_t equals = std::min(pair.find('='), pair.size());
    request.query[percent_decoded(pair.substr(0, equals))] =
        percent_decoded(pair.substr(std::min(equals + 1, pair.size())));
    at = end;
  }
  return request;
}

void put_response(Bytes& out, const Response& response, bool with_body, bool keep_alive) {
  std::string head = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: {}\r\nCache-Control: no-store\r\n"
      "X-Content-Type-Options: nosniff\r\n",
      response.status, std::string(beast::obsolete_reason(beast::int_to_status(response.status))),
      response.content_type, response.body.size(), keep_alive ? "keep-alive" : "close");
  for (const auto& [name, value] : response.headers) head += fmt::format("{}: {}\r\n", name, value);
  put_bytes(out, as_bytes(head + "\r\n"));
  if (with_body) put_bytes(out, as_bytes(response.body));
}

class HttpSession final : public Session {
 public:
  HttpSession(Handler handler, const Limits& limits, Peer peer, Instant now)
      : handler_(std::move(handler)),
        limits_(limits),
        peer_(std::move(peer)),
        deadline_(now + limits.handshake_timeout) {}

  void receive(ByteView bytes, Instant /*now*/) override {
    input_ += as_text(bytes);
    if (input_.size() > max_request) throw Error(ErrorKind::too_large, "an HTTP request is longer than 16 KiB");
    peer_.wake();
  }

  void end_of_input() override {}

  Instant poll(Bytes& out, Instant now) override {
    if (done_) return never;
    if (response_) return answer(out, now);
    if (now >= deadline_ && answered_ && input_.empty()) done_ = true;  // an idle browser is no fault
    if (input_.empty()) return answered_ ? deadline_ : never;
    beast::request_parser<beast::empty_body> parser;
    parser.header_limit(max_request);
    boost::system::error_code code;
    const std::size_t used = parser.put(boost::asio::buffer(input_), code);
    if (code == beast::error::need_more) return never;
    if (code) throw Error(ErrorKind::corrupt, "a malformed HTTP request: " + code.message());
    input_.erase(0, used);
    const auto& message = parser.get();
    const bool readable = message.method() == beast::verb::get || message.method() == beast::verb::head;
    keep_alive_ = message.keep_alive() && parser.is_done();
    with_body_ = message.method() != beast::verb::head;
    response_ = readable ? handler_(to_request(message, peer_))
                         : Response{.status = 405, .body = "only GET and HEAD\n", .headers = {{"Allow", "GET, HEAD"}}};
    answered_ = true;
    deadline_ = now + std::max<Duration>(limits_.idle_timeout, longest_pending);
    return answer(out, now);
  }

  Instant check_timeouts(Instant now) override {
    const Instant limit = deadline_ + (answered_ ? limits_.handshake_timeout : Duration{});
    if (now >= limit) throw Error(ErrorKind::io, "an HTTP exchange did not finish in time");
    return limit;
  }

  void explain(const Error& error, Bytes& out) override {
    const unsigned status = error.kind() == ErrorKind::io ? 503 : error.kind() == ErrorKind::refused ? 403 : 400;
    put_response(out, {.status = status, .body = error.what() + std::string("\n")}, true, false);
  }

  void shut_down() override { done_ = true; }
  [[nodiscard]] bool done() const override { return done_; }
  [[nodiscard]] Standing standing() const override { return answered_ ? Standing::visitor : Standing::stranger; }

 private:
  Instant answer(Bytes& out, Instant now) {
    if (const auto pending = response_->pending) {
      if (pending->wait_for(Duration{}) != std::future_status::ready) return never;
      response_ = pending->get();
    }
    put_response(out, *response_, with_body_, keep_alive_);
    response_.reset();
    done_ = !keep_alive_;
    deadline_ = now + limits_.idle_timeout;
    return deadline_;
  }

  Handler handler_;
  Limits limits_;
  Peer peer_;
  Instant deadline_;
  std::string input_;
  std::optional<Response> response_;  ///< to the request in hand
  bool with_body_ = true;
  bool keep_alive_ = true;
  bool answered_ = false;
  bool done_ = false;
};

}  // namespace

std::unique_ptr<Session> make_session(Handler handler, const Limits& limits, Peer peer, Instant now) {
  return std::make_unique<HttpSession>(std::move(handler), limits, std::move(peer), now);
}

}  // namespace lem::server::http
