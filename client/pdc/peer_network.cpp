#include "client/pdc/peer_network.hpp"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "common/net/backoff.hpp"
#include "common/net/tcp_stream.hpp"
#include "common/net/udp_socket.hpp"
#include "lem/error.hpp"

namespace lem::pdc {
namespace {

using namespace std::chrono_literals;

constexpr net::TcpOptions tcp_options{.read_size = 512, .keep_alive = true, .write_at_once = true};

}  // namespace

class PeerNetwork::TcpPeer final : public PeerConnection, public std::enable_shared_from_this<TcpPeer> {
 public:
  TcpPeer(PeerNetwork& network, const net::Address& address) : network_(network) { peer = address; }

  void dial(const net::Address& target) {
    target_ = target;
    stream_ = net::connect_tcp(network_.loop_, target, tcp_options, [self = shared_from_this()](std::error_code code) {
      if (code) return self->redial(code);
      if (!std::exchange(self->has_stood_, true)) --self->network_.unconnected_;
      self->backoff_.reset();
      self->begin(self->stream_);
      self->events.opened();
    });
  }

  void begin(net::TcpStreamPtr stream) {
    stream_ = std::move(stream);
    open_ = true;
    read();
  }

  void send(ByteView bytes) override {
    if (open_) stream_->send(bytes);
  }

  [[nodiscard]] std::size_t unsent() const override { return open_ ? stream_->unsent() : 0; }
  [[nodiscard]] bool is_open() const override { return open_; }

  void drop() override {
    open_ = false;
    stream_->close();
  }

  void end() override {
    target_.reset();
    stream_->close_output();
  }

 private:
  void read() {
    stream_->read([self = shared_from_this()](std::error_code code, ByteView bytes) {
      if (code) return self->lose(code);
      self->events.received(bytes);
      self->read();
    });
  }

  void lose(std::error_code code) {
    if (open_ && target_) {
      network_.remark(fmt::format("lost the connection to {}: {}; trying again", to_string(peer),
                                  net::is_end_of_stream(code) ? "the peer closed it" : code.message()));
    }
    drop();
    lost_ = Clock::now();
    events.closed();
    redial(code);
  }

  void redial(std::error_code code) {
    drop();
    if (!target_) return;
    network_.last_failure_ = fmt::format("{}: {}", to_string(peer), code.message());
    if (const auto limit = network_.options_.give_up_after; has_stood_ && limit && Clock::now() - lost_ >= *limit)
      throw Error(ErrorKind::io, "gave up on " + network_.last_failure_);
    network_.loop_.at(Clock::now() + backoff_.next(), [self = shared_from_this()] {
      if (self->target_) self->dial(*self->target_);
    });
  }

  PeerNetwork& network_;
  net::TcpStreamPtr stream_;
  std::optional<net::Address> target_;  ///< numeric; none if it is not to be dialled again
  net::Backoff backoff_{100ms, 5s};
  Clock::time_point lost_;
  bool open_ = false;
  bool has_stood_ = false;
};

class PeerNetwork::UdpPeer final : public PeerConnection, public std::enable_shared_from_this<UdpPeer> {
 public:
  UdpPeer(PeerNetwork& network, std::shared_ptr<net::UdpSocket> socket, const net::Address& address)
      : network_(network), socket_(std::move(socket)) {
    peer = address;
  }

  void send(ByteView bytes) override {
    const std::error_code code = open_ ? socket_->send_to(peer, bytes) : std::error_code();
    if (code && code != failure_)
      network_.remark(fmt::format("cannot send to {}: {}", to_string(peer), code.message()));
    failure_ = code;
  }

  [[nodiscard]] std::size_t unsent() const override { return 0; }
  [[nodiscard]] bool is_open() const override { return open_; }
  void end() override { drop(); }

  void drop() override {
    if (std::exchange(open_, false)) network_.loop_.post([self = shared_from_this()] { self->events.closed(); });
  }

 private:
  PeerNetwork& network_;
  std::shared_ptr<net::UdpSocket> socket_;
  std::error_code failure_;
  bool open_ = true;
};

net::Address PeerNetwork::listen(const net::Address& address, const Accept& accept) try {
  if (address.scheme == net::Scheme::udp) return listen_udp(address, accept);
  const auto adopt = [this, accept](net::TcpStreamPtr stream, const net::Address& peer) {
    const auto connection = std::make_shared<TcpPeer>(*this, peer);
    connection->begin(std::move(stream));
    accept(connection);
  };
  return net::listen_tcp(loop_, address, tcp_options, adopt,
                         [this](const std::string& reason) { remark("cannot accept a connection: " + reason); });
} catch (const std::system_error& error) {
  throw Error(ErrorKind::io, fmt::format("cannot listen on {}: {}; choose a free port at an address of this machine",
                                         to_string(address), error.code().message()));
}

net::Address PeerNetwork::listen_udp(const net::Address& address, const Accept& accept) {
  const auto socket = net::UdpSocket::open(loop_, address, {.role = net::UdpRole::listen});
  using Senders = std::map<std::string, std::weak_ptr<PeerConnection>>;
  socket->receive([this, socket, accept, senders = Senders()](const net::Address& sender, ByteView datagram) mutable {
    const std::string key = host_and_port(sender);
    PeerConnectionPtr connection = senders[key].lock();
    if (!connection || !connection->is_open()) {
      std::erase_if(senders, [](const auto& entry) { return entry.second.expired(); });
      senders[key] = connection = std::make_shared<UdpPeer>(*this, socket, sender);
      accept(connection);
    }
    if (connection->is_open()) connection->events.received(datagram);
  });
  return socket->address();
}

PeerConnectionPtr PeerNetwork::connect(const net::Address& address) try {
  if (address.scheme == net::Scheme::udp) {
    const auto socket = net::UdpSocket::open(loop_, address, {.broadcast = true});
    return std::make_shared<UdpPeer>(*this, socket, socket->address());
  }
  const auto connection = std::make_shared<TcpPeer>(*this, address);
  connection->dial(net::to_numeric(loop_, address));
  ++unconnected_;
  last_failure_ = to_string(address) + ": no answer";
  return connection;
} catch (const std::system_error& error) {
  throw Error(ErrorKind::io, fmt::format("cannot send to {}: {}", to_string(address), error.code().message()));
}

void PeerNetwork::await_connections() {
  if (!run_until([this] { return unconnected_ == 0; }, Clock::now() + options_.connect_timeout))
    throw Error(ErrorKind::io, "cannot connect to " + last_failure_ + "; check that the receiver listens there");
}

void PeerNetwork::run(Clock::time_point deadline) {
  // Bounded, so that a peer which never stops talking cannot keep the rows from going out.
  constexpr std::size_t most_handlers = 10'000;
  loop_.run_ready(most_handlers);
  loop_.run_until(deadline);
}

bool PeerNetwork::run_until(const std::function<bool()>& done, Clock::time_point deadline) {
  while (!done() && Clock::now() < deadline) {
    loop_.run_one(std::min(deadline, Clock::now() + 1s));
    run();
  }
  return done();
}

void PeerNetwork::remark(const std::string& line) {
  constexpr int burst = 10;
  if (Clock::now() >= next_burst_) remarks_ = 0;
  if (remarks_ == 0) next_burst_ = Clock::now() + 10s;
  if (remarks_ > burst || !options_.notify) return;
  options_.notify(remarks_++ < burst ? line : "further remarks are left out for a few seconds");
}

}  // namespace lem::pdc
