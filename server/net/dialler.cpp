#include <boost/asio/connect.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/post.hpp>

#include "common/net/backoff.hpp"
#include "server/base/log.hpp"
#include "server/net/connection.hpp"

namespace lem::server {
namespace {

using namespace std::chrono_literals;
using asio::ip::tcp;
using asio::ip::udp;

constexpr auto connect_timeout = 10s;

/// Keeps one session with one device going, on one loop.
class Dialler final : public Service, public std::enable_shared_from_this<Dialler> {
 public:
  Dialler(Network::Loops& loops, net::Address address, SessionFactory factory, std::function<void(std::string)> report)
      : connections_(loops.connections),
        loop_(loops.next()),
        address_(std::move(address)),
        factory_(std::move(factory)),
        report_(std::move(report)) {}

  [[nodiscard]] net::Address address() const override { return address_; }

  void start() { spawn(loop_.get_executor(), run(shared_from_this())); }

  void collect() override {
    asio::post(loop_, [self = shared_from_this()] {
      if (const auto live = self->connection_.lock()) live->collect();
    });
  }

  void stop() override {
    asio::post(loop_, [self = shared_from_this()] {
      self->stopped_ = true;
      self->timer_.cancel();
      self->resolver_.cancel();
      if (self->interrupt_) self->interrupt_();
    });
  }

 private:
  Task run(std::shared_ptr<Dialler> /*self*/) {
    net::Backoff backoff(500ms, 30s);
    while (!stopped_) {
      Ending ending;
      const auto [code, found] =
          co_await resolver_.async_resolve(address_.host, std::to_string(address_.port), with_code);
      if (stopped_) break;
      if (code) {
        ending = unreachable(code);
      } else if (address_.scheme == net::Scheme::udp) {
        ending = co_await talk_udp(found.begin()->endpoint());
      } else {
        ending = co_await talk_tcp(found);
      }
      interrupt_ = nullptr;
      if (stopped_) break;
      report_(ending.reason);
      if (ending.was_healthy) backoff.reset();
      timer_.expires_after(backoff.next());
      co_await timer_.async_wait(with_code);
    }
  }

  [[nodiscard]] Ending unreachable(const ErrorCode& code) const {
    const std::string reason = code == asio::error::operation_aborted ? "no answer" : code.message();
    if (!stopped_) log::warning("cannot reach {}: {}; trying again", to_string(address_), reason);
    return {reason};
  }

  asio::awaitable<Ending> talk_tcp(tcp::resolver::results_type found) {
    const auto socket = std::make_shared<tcp::socket>(loop_);
    interrupt_ = [socket] { socket->close(); };
    timer_.expires_after(connect_timeout);
    timer_.async_wait([socket](const ErrorCode& cancelled) {
      if (!cancelled) socket->close();
    });
    const auto [code, peer] = co_await asio::async_connect(*socket, found, with_code);
    timer_.cancel();
    if (code || stopped_ || !socket->is_open()) co_return unreachable(code);

    const auto ending = std::make_shared<std::optional<Ending>>();
    {
      const auto connection = std::make_shared<Connection>(
          std::move(*socket), to_address(address_.scheme, peer.address(), peer.port()), connections_.take());
      connection->on_end([self = shared_from_this(), ending](Ending how) {
        *ending = std::move(how);
        self->timer_.cancel();
      });
      connection_ = connection;
      interrupt_ = [weak = connection_] {
        if (const auto live = weak.lock()) live->shut_down();
      };
      connection->start(factory_);
    }
    while (!*ending) {
      timer_.expires_after(1s);
      co_await timer_.async_wait(with_code);
      if (const auto live = connection_.lock(); live && live->healthy()) report_("");
    }
    co_return **ending;
  }

  /// The socket is not connected, since a device may answer from another port than the one that it listens on.
  asio::awaitable<Ending> talk_udp(tcp::endpoint found) {
    const udp::endpoint device(found.address(), found.port());
    const Quota::Ticket ticket = connections_.take();
    const auto socket = std::make_shared<udp::socket>(loop_);
    ErrorCode code;
    if (socket->open(device.protocol(), code)) co_return unreachable(code);
    const auto session = factory_({to_address(address_.scheme, device.address(), device.port()), [] {}}, Clock::now());
    interrupt_ = [socket] { socket->cancel(); };
    Bytes input(65536);
    try {
      while (true) {
        if (stopped_) session->shut_down();
        Bytes out;
        const Instant next = std::min(session->poll(out, Clock::now()), session->check_timeouts(Clock::now()));
        send_datagrams(*socket, device, *session, out);
        if (stopped_) co_return Ending{};
        if (next < timer_.expiry() || timer_.expiry() <= Clock::now()) {
          if (session->healthy()) report_("");
          timer_.expires_at(next);
          timer_.async_wait([socket](const ErrorCode& cancelled) {
            if (!cancelled) socket->cancel();
          });
        }
        udp::endpoint sender;
        const auto [failed, size] = co_await socket->async_receive_from(asio::buffer(input), sender, with_code);
        if (!failed && sender.address() == device.address())
          session->receive(ByteView(input).first(size), Clock::now());
      }
    } catch (const Error& error) {
      log::warning("starting afresh with {}: {}", to_string(address_), error.what());
      co_return Ending{error.what(), session->healthy()};
    }
  }

  static void send_datagrams(udp::socket& socket, const udp::endpoint& device, const Session& session,
                             ByteView output) {
    while (!output.empty()) {
      const std::size_t size = session.datagram_size(output);
      ErrorCode ignored;  // the session asks again if no answer comes
      socket.send_to(asio::buffer(output.data(), size), device, 0, ignored);
      output = output.subspan(size);
    }
  }

  Quota& connections_;
  asio::io_context& loop_;
  net::Address address_;
  SessionFactory factory_;
  std::function<void(std::string)> report_;
  tcp::resolver resolver_{loop_};
  asio::steady_timer timer_{loop_};
  std::function<void()> interrupt_;
  std::weak_ptr<Connection> connection_;
  bool stopped_ = false;
};

}  // namespace

std::shared_ptr<Service> Network::dial(const net::Address& address, SessionFactory factory,
                                       std::function<void(std::string)> report) {
  const auto dialler = std::make_shared<Dialler>(*loops_, address, std::move(factory), std::move(report));
  dialler->start();
  return dialler;
}

}  // namespace lem::server
