#include <net/if.h>
#include <sys/socket.h>

#include <boost/asio/ip/multicast.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <utility>

#include "common/net/sockets.hpp"
#include "server/base/lock_order.hpp"
#include "server/base/log.hpp"
#include "server/net/datagram_lane.hpp"
#include "server/net/loops.hpp"

namespace lem::server {
namespace {

namespace asio = boost::asio;
using asio::ip::udp;
using net::Task;
using net::with_code;

/// Reads on a loop that does nothing else, so that the socket does not overflow while a lane is encoding.
class UdpListener final : public Service, public std::enable_shared_from_this<UdpListener> {
 public:
  UdpListener(net::EventLoop& loop, const net::Address& address, const std::string& interface, AcceptPolicy policy)
      : socket_(loop.context()), policy_(std::move(policy)) {
    const udp::endpoint endpoint(net::resolve(loop, address.host), address.port);
    const bool multicast = endpoint.address().is_multicast();
    socket_ = net::open_udp(
        loop, endpoint,
        {.role = net::UdpRole::listen, .reuse_address = multicast, .kernel_buffer = wanted_kernel_buffer});
    if (multicast) join(endpoint, interface);
    address_ = net::to_address(address.scheme, udp::endpoint(endpoint.address(), socket_.local_endpoint().port()));
    udp::socket::receive_buffer_size room;
    socket_.get_option(room);
    // A datagram takes about a KiB of it, and they may come every few microseconds.
    gathering_ = std::min<Duration>(std::chrono::microseconds(room.value() >> 10), std::chrono::milliseconds(2));
    descriptor_ = socket_.native_handle();
  }

  /// Nothing is read before the main loop's next turn, by which a reload has either taken effect or been undone.
  void start(std::deque<net::EventLoop>& loops, const DatagramProtocol& protocol) {
    const Lock lock(mutex_);
    sort_ = protocol.sort;
    const auto collect = [weak = weak_from_this()] {
      if (const auto self = weak.lock()) self->receive_all();
    };
    for (net::EventLoop& loop : loops)
      lanes_.push_back(std::make_shared<DatagramLane>(loop, protocol.session(), collect));
    loops.front().post([weak = weak_from_this()] {
      if (const auto self = weak.lock()) self->begin_reading();
    });
  }

  [[nodiscard]] net::Address address() const override { return address_; }

  void update(const AcceptPolicy& policy, bool /*keep*/) override {
    const Lock lock(mutex_);
    policy_ = policy;
  }

  void each_session(const std::function<void(DatagramSession&)>& action) override {
    const Lock lock(mutex_);
    for (const auto& lane : lanes_) lane->post(action);
  }

  void stop() override {
    receive_all();
    const Lock lock(mutex_);
    is_reading_ = false;
    for (const auto& lane : std::exchange(lanes_, {})) lane->stop();
    asio::post(socket_.get_executor(), [self = shared_from_this()] { self->socket_.close(); });
  }

 private:
  static constexpr int wanted_kernel_buffer = 8 << 20;
  static constexpr unsigned batch = 64;
  static constexpr std::size_t largest_datagram = 65536;

  /// `interface` is a name such as eth0, or one of this machine's IPv4 addresses.
  void join(const udp::endpoint& group, const std::string& interface) {
    net::ErrorCode code;
    const auto local = asio::ip::make_address_v4(interface, code);
    if (!code && group.address().is_v4()) {
      if (socket_.set_option(asio::ip::multicast::join_group(group.address().to_v4(), local), code))
        throw std::system_error(code);
      return;
    }
    group_req request{.gr_interface = if_nametoindex(interface.c_str())};
    std::memcpy(&request.gr_group, group.data(), group.size());
    const int level = group.address().is_v4() ? int{IPPROTO_IP} : int{IPPROTO_IPV6};
    if ((!interface.empty() && request.gr_interface == 0) ||
        setsockopt(socket_.native_handle(), level, MCAST_JOIN_GROUP, &request, sizeof request) != 0) {
      throw Error(ErrorKind::io, "cannot join the multicast group " + group.address().to_string() + ": " +
                                     std::generic_category().message(errno) +
                                     "; set interface to a name such as \"eth0\"");
    }
  }

  void begin_reading() {
    const Lock lock(mutex_);
    is_reading_ = !lanes_.empty();
    if (is_reading_) net::spawn(socket_.get_executor(), read(shared_from_this()));
  }

  Task read(std::shared_ptr<UdpListener> /*self*/) {
    asio::steady_timer pause(socket_.get_executor());
    for (std::size_t count = 0; socket_.is_open();) {
      // Where many come, a short wait makes one wake-up serve them all.
      if (count > 1 || is_blocked()) {
        pause.expires_after(gathering_);
        co_await pause.async_wait(with_code);
      } else {
        // Unlike a wait for readiness, a peek completes at once while datagrams are there.
        co_await socket_.async_receive(asio::buffer(&peeked_, 1), udp::socket::message_peek, with_code);
      }
      count = receive_all();
    }
  }

  [[nodiscard]] bool is_blocked() const {
    const Lock lock(mutex_);
    return !takes_more();
  }

  [[nodiscard]] bool takes_more() const LEM_REQUIRES(mutex_) {
    return is_reading_ && std::ranges::none_of(lanes_, &DatagramLane::is_full);
  }

  std::size_t receive_all() {
    constexpr std::size_t most = 1024 * batch;
    const Lock lock(mutex_);
    std::size_t count = 0;
    for (unsigned last = batch; last == batch && count < most && takes_more(); count += last) last = receive_batch();
    for (const auto& lane : lanes_) lane->wake();
    return count;
  }

  /// Takes up to `batch` datagrams with one system call.
  unsigned receive_batch() LEM_REQUIRES(mutex_) {
    // Shared by all sockets of the thread, and left untouched so that only the pages that datagrams fill take memory.
    thread_local const auto buffer = std::make_unique_for_overwrite<std::uint8_t[]>(batch * largest_datagram);
    std::array<mmsghdr, batch> headers{};
    std::array<iovec, batch> pieces{};
    for (unsigned i = 0; i < batch; ++i) {
      pieces[i] = {&buffer[i * largest_datagram], largest_datagram};
      headers[i].msg_hdr = {.msg_name = senders_[i].data(),
                            .msg_namelen = static_cast<socklen_t>(senders_[i].capacity()),
                            .msg_iov = &pieces[i],
                            .msg_iovlen = 1};
    }
    const int count = recvmmsg(descriptor_, headers.data(), batch, MSG_DONTWAIT, nullptr);
    // What has come during a pause counts as having waited for all of it.
    const Instant now = Clock::now();
    const Instant arrival = now - last_read_ <= 2 * gathering_ ? last_read_ : now;
    last_read_ = now;
    for (int i = 0; i < count; ++i) {
      if (senders_[i].address() != last_ip_ || sender_.host.empty()) {
        last_ip_ = senders_[i].address();
        sender_ = net::to_address(net::Scheme::udp, senders_[i]);
      }
      sender_.port = senders_[i].port();
      if (!policy_.allow.allows(sender_.host)) {
        log::warning("dropped a datagram from {} on {}: it is not in that listener's allow list", sender_.host,
                     to_string(address_));
        policy_.on_refusal();
        continue;
      }
      ByteView rest(&buffer[i * largest_datagram], headers[i].msg_len);
      do {
        const DatagramPart part = lanes_.size() == 1 ? DatagramPart{rest.size()} : sort_(sender_, rest);
        lanes_[part.key % lanes_.size()]->add(sender_, rest.first(part.size), arrival);
        rest = rest.subspan(part.size);
      } while (!rest.empty());
    }
    return std::max(count, 0);
  }

  // The reading loop's own.
  udp::socket socket_;
  std::uint8_t peeked_ = 0;
  // These do not change.
  int descriptor_ = -1;
  net::Address address_;
  Duration gathering_{};

  mutable Mutex mutex_{LockOrder::udp_port};
  bool is_reading_ LEM_GUARDED_BY(mutex_) = false;
  Instant last_read_ LEM_GUARDED_BY(mutex_){};
  AcceptPolicy policy_ LEM_GUARDED_BY(mutex_);
  decltype(DatagramProtocol::sort) sort_ LEM_GUARDED_BY(mutex_) = nullptr;
  std::vector<std::shared_ptr<DatagramLane>> lanes_ LEM_GUARDED_BY(mutex_);  ///< none once it has stopped
  std::array<udp::endpoint, batch> senders_ LEM_GUARDED_BY(mutex_);
  asio::ip::address last_ip_ LEM_GUARDED_BY(mutex_);
  net::Address sender_ LEM_GUARDED_BY(mutex_);
};

}  // namespace

std::shared_ptr<Service> Network::listen(const net::Address& address, const std::string& interface, AcceptPolicy policy,
                                         const DatagramProtocol& protocol) try {
  const auto listener = std::make_shared<UdpListener>(*loops_->udp_reader, address, interface, std::move(policy));
  listener->start(loops_->all, protocol);
  return listener;
} catch (const std::system_error& error) {
  cannot_listen(address, error.code());
}

}  // namespace lem::server
