#include "server/base/log.hpp"
#include "server/net/connection.hpp"

namespace lem::server {
namespace {

using asio::ip::tcp;

class TcpListener final : public Service, public std::enable_shared_from_this<TcpListener> {
 public:
  TcpListener(Network::Loops& loops, const net::Address& address, AcceptPolicy policy)
      : loops_(loops),
        acceptor_(net::open_listener(loops.main(), address)),
        policy_(std::move(policy)),
        address_(net::to_address(address.scheme, acceptor_->local_endpoint())) {}

  void start() {
    net::start_accepting(acceptor_, {.next_loop = std::bind_front(&Network::Loops::next, &loops_),
                                     .accepted = std::bind_front(&TcpListener::adopt, shared_from_this()),
                                     .failed =
                                         [address = to_string(address_)](const std::string& reason) {
                                           log::error("cannot accept a connection on {}: {}", address, reason);
                                         },
                                     .ready = std::bind_front(&TcpListener::ready, shared_from_this())});
  }

  [[nodiscard]] net::Address address() const override { return address_; }

  void update(const AcceptPolicy& policy, bool keep) override {
    policy_ = policy;
    std::erase_if(members_, [&](const Member& member) {
      if (keep && policy_.allow.allows(member.host)) return false;
      member.loop->post([weak = member.connection] {
        if (const auto connection = weak.lock()) connection->dismiss("the listener's settings have changed");
      });
      return true;
    });
  }

  void collect() override { tell_all(&Connection::collect); }

  void stop() override {
    acceptor_->close();
    tell_all(&Connection::shut_down);
    members_.clear();
  }

 private:
  struct Member {
    net::EventLoop* loop;
    std::string host;
    std::weak_ptr<Connection> connection;
  };

  void tell_all(void (Connection::*action)()) const {
    for (const Member& member : members_) {
      member.loop->post([weak = member.connection, action] {
        if (const auto connection = weak.lock()) ((*connection).*action)();
      });
    }
  }

  [[nodiscard]] bool ready() const { return loops_.connections.ready(policy_.pool, Clock::now()); }

  void adopt(net::EventLoop& loop, tcp::socket socket, const tcp::endpoint& peer) {
    const net::Address from = net::to_address(address_.scheme, peer);
    if (!policy_.allow.allows(from.host)) {
      log::warning("refused {} on {}: it is not in that listener's allow list", from.host, to_string(address_));
      policy_.on_refusal();
      return;
    }
    auto connection = std::make_shared<Connection>(std::move(socket), from);
    // Only this thread displaces, so that reaches the loop after the start.
    connection->hold(loops_.connections.admit(policy_.pool, Clock::now(), [&loop, weak = std::weak_ptr(connection)] {
      loop.post([weak] {
        if (const auto displaced = weak.lock()) displaced->displace();
      });
    }));
    if (members_.size() == members_.capacity()) {
      std::erase_if(members_, [](const Member& member) { return member.connection.expired(); });
    }
    members_.push_back({&loop, from.host, connection});
    loop.post([connection = std::move(connection), factory = policy_.sessions] { connection->start(factory); });
  }

  Network::Loops& loops_;
  std::shared_ptr<tcp::acceptor> acceptor_;
  AcceptPolicy policy_;
  net::Address address_;
  std::vector<Member> members_;
};

}  // namespace

std::shared_ptr<Service> Network::listen(const net::Address& address, AcceptPolicy policy) try {
  const auto listener = std::make_shared<TcpListener>(*loops_, address, std::move(policy));
  listener->start();
  return listener;
} catch (const std::system_error& error) {
  cannot_listen(address, error.code());
}

}  // namespace lem::server
