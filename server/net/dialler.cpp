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
      : table_(loops.connections),
        loop_(loops.next()),
        address_(std::move(address)),
        factory_(std::move(factory)),
        report_(std::move(report)) {}

  [[nodiscard]] net::Address address() const override { return address_; }

  void start() { net::spawn(loop_.context().get_executor(), run(shared_from_this())); }

  void collect() override {
    loop_.post([self = shared_from_this()] {
      if (const auto live = self->connection_.lock()) live->collect();
    });
  }

  void stop() override {
    loop_.post([self = shared_from_this()] {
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
      const auto [code, found] = co_await net::resolve_all(resolver_, address_);
      if (stopped_) break;
      if (auto place = table_.admit_dial(); code || !place) {
        ending = unreachable(code ? std::error_code(code) : std::make_error_code(std::errc::too_many_files_open));
      } else if (address_.scheme == net::Scheme::udp) {
        ending = co_await talk_udp(found.front());
      } else {
        ending = co_await talk_tcp(found, std::move(place));
      }
      interrupt_ = nullptr;
      if (stopped_) break;
      report_(ending.reason);
      if (ending.was_healthy) backoff.reset();
      timer_.expires_after(backoff.next());
      co_await timer_.async_wait(with_code);
      // A dial has one descriptor, which the last connection may still hold while it lingers.
      if (const auto lingering = connection_.lock()) lingering->displace();
    }
  }

  [[nodiscard]] Ending unreachable(std::error_code code) const {
    const std::string reason = code == std::errc::operation_canceled ? "no answer" : code.message();
    if (!stopped_) log::warning("cannot reach {}: {}; trying again", to_string(address_), reason);
    return {reason};
  }

  asio::awaitable<Ending> talk_tcp(net::Endpoints found, std::unique_ptr<ConnectionTable::Place> place) {
    const auto socket = std::make_shared<tcp::socket>(loop_.context());
    interrupt_ = [socket] { socket->close(); };
    timer_.expires_after(connect_timeout);
    timer_.async_wait([socket](const ErrorCode& cancelled) {
      if (!cancelled) socket->close();
    });
    const auto [code, peer] = co_await net::connect_to_any(*socket, std::move(found));
    timer_.cancel();
    if (code || stopped_) co_return unreachable(code);

    const auto ending = std::make_shared<std::optional<Ending>>();
    {
      const auto connection = std::make_shared<Connection>(std::move(*socket), net::to_address(address_.scheme, peer));
      connection->hold(std::move(place));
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
    std::shared_ptr<udp::socket> socket;
    try {
      socket = std::make_shared<udp::socket>(net::open_udp(loop_, device));
    } catch (const std::system_error& error) {
      co_return unreachable(error.code());
    }
    const auto session = factory_({net::to_address(address_.scheme, device), [] {}}, Clock::now());
    interrupt_ = [socket] { socket->cancel(); };
    Bytes input(65536);
    try {
      for (unsigned turn = 1;; ++turn) {
        if (stopped_) session->shut_down();
        const Instant now = Clock::now();
        Bytes out;
        Instant next = session->poll(out, now);
        ErrorCode ignored;  // the session asks again if no answer comes
        if (!out.empty()) socket->send_to(asio::buffer(out), device, 0, ignored);
        // What waits is read before the device is called silent, though a flood from elsewhere cannot put that off.
        if (socket->available(ignored) == 0 || turn % 1024 == 0) next = std::min(next, session->check_timeouts(now));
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

  ConnectionTable& table_;
  net::EventLoop& loop_;
  net::Address address_;
  SessionFactory factory_;
  std::function<void(std::string)> report_;
  tcp::resolver resolver_{loop_.context()};
  asio::steady_timer timer_{loop_.context()};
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
