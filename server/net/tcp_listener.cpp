#include <boost/asio/post.hpp>

#include "server/base/log.hpp"
#include "server/net/connection.hpp"

namespace lem::server {
namespace {

using asio::ip::tcp;

class TcpListener final : public Service {
 public:
  TcpListener(Network::Loops& loops, const net::Address& address, AcceptPolicy policy)
      : loops_(loops), acceptor_(loops.main()), policy_(std::move(policy)) {
    const tcp::endpoint endpoint(resolve_local(loops.main(), address), address.port);
    try {
      acceptor_.open(endpoint.protocol());
      acceptor_.set_option(tcp::acceptor::reuse_address(true));
      acceptor_.bind(endpoint);
      acceptor_.listen();
    } catch (const boost::system::system_error& error) {
      cannot_listen(address, error.code());
    }
    address_ = to_address(address.scheme, endpoint.address(), acceptor_.local_endpoint().port());
  }

  [[nodiscard]] net::Address address() const override { return address_; }

  void update(const AcceptPolicy& policy, bool keep) override {
    policy_ = policy;
    std::erase_if(members_, [&](const Member& member) {
      if (keep && policy_.allow.allows(member.host)) return false;
      asio::post(*member.loop, [weak = member.connection] {
        if (const auto connection = weak.lock()) connection->dismiss("the listener's settings have changed");
      });
      return true;
    });
  }

  void collect() override { tell_all(&Connection::collect); }

  void stop() override {
    acceptor_.close();
    tell_all(&Connection::shut_down);
    members_.clear();
  }

  Task accept(std::shared_ptr<TcpListener> /*self*/) {
    asio::steady_timer pause(acceptor_.get_executor());
    while (acceptor_.is_open()) {
      asio::io_context& loop = loops_.next();
      tcp::socket socket(loop);
      tcp::endpoint peer;
      const auto [code] = co_await acceptor_.async_accept(socket, peer, with_code);
      if (!acceptor_.is_open()) break;
      if (!code) {
        adopt(loop, std::move(socket), peer);
        continue;
      }
      log::error("cannot accept a connection on {}: {}", to_string(address_), code.message());
      pause.expires_after(std::chrono::milliseconds(100));  // out of descriptors, most likely: retrying at once spins
      co_await pause.async_wait(with_code);
    }
  }

 private:
  struct Member {
    asio::io_context* loop;
    std::string host;
    std::weak_ptr<Connection> connection;
  };

  void tell_all(void (Connection::*action)()) const {
    for (const Member& member : members_) {
      asio::post(*member.loop, [weak = member.connection, action] {
        if (const auto connection = weak.lock()) ((*connection).*action)();
      });
    }
  }

  void adopt(asio::io_context& loop, tcp::socket socket, const tcp::endpoint& peer) {
    const net::Address from = to_address(address_.scheme, peer.address(), peer.port());
    if (!policy_.allow.allows(from.host)) {
      log::warning("refused {} on {}: it is not in that listener's allow list", from.host, to_string(address_));
      policy_.on_refusal();
      return;
    }
    auto connection = std::make_shared<Connection>(std::move(socket), from, loops_.connections.take());
    if (members_.size() == members_.capacity()) {
      std::erase_if(members_, [](const Member& member) { return member.connection.expired(); });
    }
    members_.push_back({&loop, from.host, connection});
    asio::post(loop, [connection = std::move(connection), factory = policy_.sessions] { connection->start(factory); });
  }

  Network::Loops& loops_;
  tcp::acceptor acceptor_;
  AcceptPolicy policy_;
  net::Address address_;
  std::vector<Member> members_;
};

}  // namespace

std::shared_ptr<Service> Network::listen(const net::Address& address, AcceptPolicy policy) {
  const auto listener = std::make_shared<TcpListener>(*loops_, address, std::move(policy));
  spawn(loops_->main().get_executor(), listener->accept(listener));
  return listener;
}

}  // namespace lem::server
