#include "client/pdc/wire.hpp"

#include <fmt/core.h>

#include <array>
#include <boost/asio/connect.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <map>
#include <utility>

#include "common/net/backoff.hpp"
#include "core/base/bytes.hpp"

// NOLINTBEGIN(bugprone-unused-return-value): Asio returns the error code that it also stores
namespace lem::pdc {

using namespace std::chrono_literals;
namespace asio = boost::asio;
using asio::ip::tcp;
using asio::ip::udp;
using ErrorCode = boost::system::error_code;

struct Wire::State {
  void remark(const std::string& line) {
    constexpr int burst = 10;
    if (Clock::now() >= next_burst) remarks = 0;
    if (remarks == 0) next_burst = Clock::now() + 10s;
    if (remarks > burst || !options.notify) return;
    options.notify(remarks++ < burst ? line : "further remarks are left out for a few seconds");
  }

  ConnectOptions options;
  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> keep_running = asio::make_work_guard(context);
  std::size_t unconnected = 0;  ///< outgoing connections that have never stood
  std::string last_failure;
  int remarks = 0;
  Clock::time_point next_burst;
};

namespace {

template <class Endpoint>
net::Address address_of(net::Scheme scheme, const Endpoint& endpoint) {
  return {scheme, endpoint.address().to_string(), endpoint.port()};
}

/// Prefers IPv4, as the daemon does.
asio::ip::address resolve(asio::io_context& context, const std::string& host) {
  const auto found = tcp::resolver(context).resolve(host, "0");
  const auto v4 = std::ranges::find_if(found, [](const auto& entry) { return entry.endpoint().address().is_v4(); });
  return (v4 != found.end() ? v4 : found.begin())->endpoint().address();
}

class TcpLink final : public Link, public std::enable_shared_from_this<TcpLink> {
 public:
  TcpLink(Wire::State& wire, tcp::socket socket) : wire_(wire), socket_(std::move(socket)), timer_(wire.context) {}

  void dial(const tcp::endpoint& target) {
    target_ = target;
    socket_.async_connect(target, [self = shared_from_this()](const ErrorCode& code) {
      if (code) return self->redial(code);
      if (!std::exchange(self->has_stood_, true)) --self->wire_.unconnected;
      self->backoff_.reset();
      self->begin();
      self->events.opened();
    });
  }

  void begin() {
    ErrorCode ignored;
    socket_.set_option(tcp::no_delay(true), ignored);
    socket_.set_option(tcp::socket::keep_alive(true), ignored);
    socket_.non_blocking(true, ignored);
    open_ = true;
    read();
  }

  // A failed write is left for the read to report.
  void send(ByteView bytes) override {
    if (!open_) return;
    ErrorCode ignored;
    if (unsent() == 0) bytes = bytes.subspan(socket_.write_some(asio::buffer(bytes.data(), bytes.size()), ignored));
    put_bytes(queued_, bytes);
    write();
  }

  [[nodiscard]] std::size_t unsent() const override { return open_ ? writing_.size() + queued_.size() : 0; }
  [[nodiscard]] bool is_open() const override { return open_; }

  void drop() override {
    open_ = false;
    ErrorCode ignored;
    socket_.close(ignored);
  }

  void end() override {
    target_.reset();
    ErrorCode ignored;
    socket_.shutdown(tcp::socket::shutdown_send, ignored);
  }

 private:
  void read() {
    socket_.async_read_some(asio::buffer(input_), [self = shared_from_this()](const ErrorCode& code, std::size_t size) {
      if (code) return self->lose(code);
      self->events.received(ByteView(self->input_).first(size));
      self->read();
    });
  }

  void write() {
    if (!open_ || !writing_.empty() || queued_.empty()) return;
    std::swap(writing_, queued_);
    asio::async_write(socket_, asio::buffer(writing_), [self = shared_from_this()](const ErrorCode&, std::size_t) {
      self->writing_ = Bytes();
      self->write();
    });
  }

  void lose(const ErrorCode& code) {
    if (open_ && target_) {
      wire_.remark(fmt::format("lost the connection to {}: {}; trying again", to_string(peer),
                               code == asio::error::eof ? "the peer closed it" : code.message()));
    }
    drop();
    queued_.clear();
    lost_ = Clock::now();
    events.closed();
    redial(code);
  }

  void redial(const ErrorCode& code) {
    drop();
    if (!target_) return;
    wire_.last_failure = fmt::format("{}: {}", to_string(peer), code.message());
    if (has_stood_ && wire_.options.give_up_after && Clock::now() - lost_ >= *wire_.options.give_up_after) {
      throw Error(ErrorKind::io, "gave up on " + wire_.last_failure);
    }
    timer_.expires_after(backoff_.next());
    timer_.async_wait([self = shared_from_this()](const ErrorCode&) {
      if (self->target_) self->dial(*self->target_);
    });
  }

  Wire::State& wire_;
  tcp::socket socket_;
  asio::steady_timer timer_;
  std::optional<tcp::endpoint> target_;
  net::Backoff backoff_{100ms, 5s};
  Clock::time_point lost_;
  std::array<std::uint8_t, 512> input_{};
  Bytes writing_;
  Bytes queued_;
  bool open_ = false;
  bool has_stood_ = false;
};

class UdpLink final : public Link, public std::enable_shared_from_this<UdpLink> {
 public:
  UdpLink(Wire::State& wire, std::shared_ptr<udp::socket> socket, udp::endpoint target)
      : wire_(wire), socket_(std::move(socket)), target_(std::move(target)) {
    peer = address_of(net::Scheme::udp, target_);
  }

  void send(ByteView bytes) override {
    ErrorCode code;
    if (open_) socket_->send_to(asio::buffer(bytes.data(), bytes.size()), target_, 0, code);
    if (code && code != failure_) wire_.remark(fmt::format("cannot send to {}: {}", to_string(peer), code.message()));
    failure_ = code;
  }

  [[nodiscard]] std::size_t unsent() const override { return 0; }
  [[nodiscard]] bool is_open() const override { return open_; }
  void end() override { drop(); }

  void drop() override {
    if (std::exchange(open_, false)) asio::post(wire_.context, [self = shared_from_this()] { self->events.closed(); });
  }

 private:
  Wire::State& wire_;
  std::shared_ptr<udp::socket> socket_;
  udp::endpoint target_;
  ErrorCode failure_;
  bool open_ = true;
};

struct TcpListener : std::enable_shared_from_this<TcpListener> {
  TcpListener(Wire::State& state, const tcp::endpoint& local) : wire(state), acceptor(state.context, local) {}

  void next() {
    acceptor.async_accept(sender, [self = shared_from_this()](const ErrorCode& code, tcp::socket socket) {
      if (code) {  // out of descriptors, most likely
        self->wire.remark("cannot accept a connection: " + code.message());
        self->pause.expires_after(100ms);
        self->pause.async_wait([self](const ErrorCode&) { self->next(); });
        return;
      }
      const auto link = std::make_shared<TcpLink>(self->wire, std::move(socket));
      link->peer = address_of(net::Scheme::tcp, self->sender);
      link->begin();
      self->accept(link);
      self->next();
    });
  }

  Wire::State& wire;
  tcp::acceptor acceptor;
  asio::steady_timer pause{wire.context};
  tcp::endpoint sender;
  std::function<void(const LinkPtr&)> accept;
};

struct UdpListener : std::enable_shared_from_this<UdpListener> {
  UdpListener(Wire::State& state, const udp::endpoint& local)
      : wire(state), socket(std::make_shared<udp::socket>(state.context, local)) {}

  void next() {
    socket->async_receive_from(asio::buffer(input), sender,
                               [self = shared_from_this()](const ErrorCode& code, std::size_t size) {
                                 if (!code) self->deliver(ByteView(self->input).first(size));
                                 self->next();
                               });
  }

  void deliver(ByteView datagram) {
    LinkPtr link = links[sender].lock();
    if (!link || !link->is_open()) {
      std::erase_if(links, [](const auto& entry) { return entry.second.expired(); });
      links[sender] = link = std::make_shared<UdpLink>(wire, socket, sender);
      accept(link);
    }
    if (link->is_open()) link->events.received(datagram);
  }

  Wire::State& wire;
  std::shared_ptr<udp::socket> socket;
  std::array<std::uint8_t, 2048> input{};
  udp::endpoint sender;
  std::map<udp::endpoint, std::weak_ptr<Link>> links;
  std::function<void(const LinkPtr&)> accept;
};

}  // namespace

Wire::Wire(ConnectOptions options) : state_(std::make_unique<State>()) {
  state_->options = std::move(options);
}

Wire::~Wire() = default;

net::Address Wire::listen(const net::Address& address, std::function<void(const LinkPtr&)> accept) try {
  const asio::ip::address host = resolve(state_->context, address.host);
  if (address.scheme == net::Scheme::udp) {
    const auto listener = std::make_shared<UdpListener>(*state_, udp::endpoint(host, address.port));
    listener->accept = std::move(accept);
    listener->next();
    return address_of(address.scheme, listener->socket->local_endpoint());
  }
  const auto listener = std::make_shared<TcpListener>(*state_, tcp::endpoint(host, address.port));
  listener->accept = std::move(accept);
  listener->next();
  return address_of(address.scheme, listener->acceptor.local_endpoint());
} catch (const boost::system::system_error& error) {
  throw Error(ErrorKind::io, fmt::format("cannot listen on {}: {}; choose a free port at an address of this machine",
                                         to_string(address), error.code().message()));
}

LinkPtr Wire::connect(const net::Address& address) try {
  const asio::ip::address host = resolve(state_->context, address.host);
  if (address.scheme == net::Scheme::udp) {
    const udp::endpoint target(host, address.port);
    const auto socket = std::make_shared<udp::socket>(state_->context, target.protocol());
    socket->set_option(udp::socket::broadcast(true));
    return std::make_shared<UdpLink>(*state_, socket, target);
  }
  const auto link = std::make_shared<TcpLink>(*state_, tcp::socket(state_->context));
  link->peer = address;
  ++state_->unconnected;
  state_->last_failure = to_string(address) + ": no answer";
  link->dial({host, address.port});
  return link;
} catch (const boost::system::system_error& error) {
  throw Error(ErrorKind::io, fmt::format("cannot send to {}: {}", to_string(address), error.code().message()));
}

void Wire::await_connections() {
  if (!run_until([this] { return state_->unconnected == 0; }, Clock::now() + state_->options.connect_timeout)) {
    throw Error(ErrorKind::io, "cannot connect to " + state_->last_failure + "; check that the receiver listens there");
  }
}

void Wire::run(Clock::time_point deadline) {
  // Bounded, so that a peer which never stops talking cannot keep the rows from going out.
  constexpr int most_handlers = 10'000;
  for (int i = 0; i < most_handlers && state_->context.poll_one() != 0;) ++i;
  state_->context.run_until(deadline);
}

bool Wire::run_until(const std::function<bool()>& done, Clock::time_point deadline) {
  while (!done() && Clock::now() < deadline) {
    state_->context.run_one_until(std::min(deadline, Clock::now() + 1s));
    run();
  }
  return done();
}

void Wire::remark(const std::string& line) {
  state_->remark(line);
}

}  // namespace lem::pdc
// NOLINTEND(bugprone-unused-return-value)
