#include <fmt/core.h>

#include <atomic>
#include <thread>
#include <tuple>
#include <utility>

#include "client/lib/publish_transport.hpp"
#include "common/net/udp_socket.hpp"
#include "core/layout/provenance.hpp"

namespace lem::client {
namespace {

/// Fits an Ethernet frame, with room for a tunnel.
constexpr std::size_t preferred_datagram = 1400;
constexpr std::size_t largest_datagram = 65507;
/// The tags and lengths of a batch, and its row number.
constexpr std::size_t batch_overhead = 32;

std::shared_ptr<net::UdpSocket> open_socket(net::EventLoop& loop, const net::Address& address) try {
  return net::UdpSocket::open(loop, address, {.role = net::UdpRole::connect});
} catch (const std::system_error& error) {
  throw Error(ErrorKind::io, "cannot send to " + to_string(address) + ": " + error.code().message());
}

class UdpPublisher final : public Publisher::Transport {
 public:
  UdpPublisher(PublisherOptions options, native::Publish publish)
      : connect_(std::move(options.connect)),
        socket_(open_socket(loop_, net::parse_address(connect_.address))),
        datagram_{.publish = std::move(publish)} {
    forget_device(datagram_.publish.schema);  // every datagram would repeat it
    const std::size_t header = serialize(datagram_).size() + batch_overhead;
    const std::size_t row = row_bytes(datagram_.publish.schema);
    if (header + row > largest_datagram) {
      throw Error(ErrorKind::too_large, "one row with its channel names does not fit a datagram; publish over TCP");
    }
    rows_per_datagram_ = header + row < preferred_datagram ? (preferred_datagram - header) / row : 1;
  }

  void publish(const Rows& rows) override {
    for (std::size_t first = 0; first < rows.size(); first += rows_per_datagram_) {
      const std::size_t count = std::min(rows_per_datagram_, rows.size() - first);
      datagram_.batch = native::to_batch(rows, first, count, next_row_);
      next_row_ += count;
      send();
    }
  }

  void finish() override {
    // The last datagram lets the daemon count a loss at the very end, so it is repeated.
    datagram_.batch = {.first_row = next_row_};
    datagram_.last = true;
    for (int copy = 0; copy < 3; ++copy) {
      if (copy != 0) std::this_thread::sleep_for(std::chrono::milliseconds(10));
      send();
    }
    if (undelivered_) throw Error(ErrorKind::io, trouble());
  }

  [[nodiscard]] std::uint64_t published_rows() const override { return next_row_; }
  [[nodiscard]] std::uint64_t acknowledged_rows() const override { return 0; }
  [[nodiscard]] std::uint64_t bytes_sent() const override { return bytes_sent_; }

 private:
  void send() {
    const Bytes bytes = serialize(datagram_);
    bytes_sent_ += bytes.size();
    if (const std::error_code failure = socket_->send(bytes); !failure) return;
    // The error was most likely an earlier datagram's, and kept this one from leaving.
    std::ignore = socket_->send(bytes);
    if (std::exchange(undelivered_, true)) return;
    if (connect_.notify && !datagram_.last) connect_.notify(trouble());
  }

  [[nodiscard]] std::string trouble() const {
    return fmt::format("datagrams to {} were not delivered; check that lemd runs and listens there", connect_.address);
  }

  ConnectOptions connect_;
  net::EventLoop loop_;
  std::shared_ptr<net::UdpSocket> socket_;
  native::Datagram datagram_;
  std::size_t rows_per_datagram_ = 1;
  std::atomic<std::uint64_t> next_row_ = 0;
  std::atomic<std::uint64_t> bytes_sent_ = 0;
  bool undelivered_ = false;
};

}  // namespace

std::unique_ptr<Publisher::Transport> publish_over_udp(PublisherOptions options, native::Publish publish) {
  return std::make_unique<UdpPublisher>(std::move(options), std::move(publish));
}

}  // namespace lem::client
