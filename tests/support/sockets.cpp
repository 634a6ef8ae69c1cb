#include "tests/support/sockets.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <random>
#include <system_error>
#include <utility>

#include "tests/support/process.hpp"

namespace lem::test {
namespace {

sockaddr_in loopback(std::uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

int open_socket(Transport transport) {
  const int descriptor = socket(AF_INET, (transport == Transport::tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_CLOEXEC, 0);
  const int on = 1;
  if (transport == Transport::tcp) {
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  }
  return descriptor;
}

void check(int result) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), "loopback socket");
}

/// Takes a name for `port` that the kernel frees when this process ends.
bool claim(std::uint16_t port) {
  sockaddr_un name{.sun_family = AF_UNIX};
  ("lem-test-port-" + std::to_string(port)).copy(&name.sun_path[1], sizeof name.sun_path - 1);
  const int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (bind(descriptor, reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0) return true;
  close(descriptor);
  return false;
}

}  // namespace

LoopbackSocket LoopbackSocket::connect(std::uint16_t port, Transport transport) {
  LoopbackSocket result(open_socket(transport));
  const sockaddr_in address = loopback(port);
  check(::connect(result.descriptor_, reinterpret_cast<const sockaddr*>(&address), sizeof address));
  return result;
}

LoopbackSocket LoopbackSocket::listen(std::uint16_t port, Transport transport) {
  LoopbackSocket result(open_socket(transport));
  const sockaddr_in address = loopback(port);
  check(bind(result.descriptor_, reinterpret_cast<const sockaddr*>(&address), sizeof address));
  if (transport == Transport::tcp) check(::listen(result.descriptor_, SOMAXCONN));
  return result;
}

LoopbackSocket::LoopbackSocket(LoopbackSocket&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}

LoopbackSocket& LoopbackSocket::operator=(LoopbackSocket&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

LoopbackSocket::~LoopbackSocket() {
  if (descriptor_ >= 0) close(descriptor_);
}

bool LoopbackSocket::readable(std::chrono::milliseconds limit) const {
  pollfd wanted{.fd = descriptor_, .events = POLLIN};
  return poll(&wanted, 1, static_cast<int>(limit.count())) > 0;
}

std::optional<LoopbackSocket> LoopbackSocket::accept(std::chrono::milliseconds limit) const {
  if (!readable(limit)) return std::nullopt;
  return LoopbackSocket(accept4(descriptor_, nullptr, nullptr, SOCK_CLOEXEC));
}

bool LoopbackSocket::send(std::string_view bytes) const {
  return ::send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL) == static_cast<ssize_t>(bytes.size());
}

std::optional<std::string> LoopbackSocket::receive(std::chrono::milliseconds limit) const {
  if (!readable(limit)) return std::nullopt;
  std::string bytes(65536, '\0');
  bytes.resize(std::max<ssize_t>(0, recv(descriptor_, bytes.data(), bytes.size(), 0)));
  return bytes;
}

std::string LoopbackSocket::receive_all() const {
  for (std::string all;;) {
    const auto some = receive(patience);
    if (!some) throw std::runtime_error("the peer does not close");
    if (some->empty()) return all;
    all += *some;
  }
}

void LoopbackSocket::close_output() const {
  shutdown(descriptor_, SHUT_WR);
}

std::uint16_t LoopbackSocket::port() const {
  sockaddr_in address{};
  socklen_t size = sizeof address;
  check(getsockname(descriptor_, reinterpret_cast<sockaddr*>(&address), &size));
  return ntohs(address.sin_port);
}

std::uint16_t reserve_port() {
  std::random_device random;
  for (int attempt = 0; attempt < 1000; ++attempt) {
    const auto port = static_cast<std::uint16_t>(20000 + random() % 12000);
    if (!claim(port)) continue;
    try {
      LoopbackSocket::listen(port, Transport::udp);
      return LoopbackSocket::listen(port).port();
    } catch (const std::system_error&) {
      continue;
    }
  }
  throw std::runtime_error("no free port");
}

std::uint16_t port_of(const std::string& address) {
  return static_cast<std::uint16_t>(std::stoi(address.substr(address.rfind(':') + 1)));
}

}  // namespace lem::test
