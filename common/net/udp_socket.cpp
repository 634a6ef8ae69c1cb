#include "common/net/udp_socket.hpp"

#include <array>

#include "common/net/sockets.hpp"

namespace lem::net {
namespace {

class AsioUdpSocket final : public UdpSocket, public std::enable_shared_from_this<AsioUdpSocket> {
 public:
  AsioUdpSocket(EventLoop& loop, const Address& address, const UdpOptions& options)
      : endpoint_(resolve(loop, address.host), address.port), socket_(open_udp(loop, endpoint_, options)) {
    if (options.role == UdpRole::listen) endpoint_ = socket_.local_endpoint();
  }

  [[nodiscard]] Address address() const override { return to_address(Scheme::udp, endpoint_, Mapped::as_ipv6); }

  std::error_code send(ByteView datagram) override {
    ErrorCode code;
    socket_.send(asio::buffer(datagram.data(), datagram.size()), 0, code);
    return code;
  }

  std::error_code send_to(const Address& peer, ByteView datagram) override {
    ErrorCode code;
    const udp::endpoint target(asio::ip::make_address(peer.host, code), peer.port);
    if (!code) socket_.send_to(asio::buffer(datagram.data(), datagram.size()), target, 0, code);
    return code;
  }

  void receive(std::function<void(const Address&, ByteView)> handler) override {
    spawn(socket_.get_executor(), read(shared_from_this(), std::move(handler)));
  }

 private:
  Task read(std::shared_ptr<UdpSocket> /*self*/, std::function<void(const Address&, ByteView)> handler) {
    std::array<std::uint8_t, 2048> input{};
    udp::endpoint sender;
    while (true) {
      const auto [code, size] = co_await socket_.async_receive_from(asio::buffer(input), sender, with_code);
      if (!code) handler(to_address(Scheme::udp, sender, Mapped::as_ipv6), ByteView(input).first(size));
    }
  }

  udp::endpoint endpoint_;
  udp::socket socket_;
};

}  // namespace

std::shared_ptr<UdpSocket> UdpSocket::open(EventLoop& loop, const Address& address, const UdpOptions& options) {
  return std::make_shared<AsioUdpSocket>(loop, address, options);
}

}  // namespace lem::net
