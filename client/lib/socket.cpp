#include "client/lib/socket.hpp"

#include <boost/asio/connect.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/udp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>

#include <utility>

#include "common/net/tls.hpp"
#include "core/base/bytes.hpp"

namespace lem::client {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using ErrorCode = boost::system::error_code;

/// One connection. Its handlers keep it alive, so those of an abandoned one never touch its successor.
struct Attempt : std::enable_shared_from_this<Attempt> {
  explicit Attempt(asio::io_context& context) : resolver(context), socket(context) {}

  void connect(const net::Address& address) {
    resolver.async_resolve(
        address.host, std::to_string(address.port),
        [self = shared_from_this()](const ErrorCode& code, const tcp::resolver::results_type& found) {
          if (self->failed(code)) return;
          asio::async_connect(self->socket, found, [self](const ErrorCode& result, const auto&) {
            if (!self->failed(result)) self->begin();
          });
        });
  }

  void begin() {
    ErrorCode ignored;
    socket.set_option(tcp::no_delay(true), ignored);  // NOLINT(bugprone-unused-return-value)
    connected = true;
    read();
    write();
  }

  void read() {
    if (!connected || reading || received != 0 || !failure.empty()) return;
    reading = true;
    socket.async_read_some(asio::buffer(input), [self = shared_from_this()](const ErrorCode& code, std::size_t size) {
      self->reading = false;
      self->received = size;
      self->failed(code);
    });
  }

  void write() {
    if (!connected || !writing.empty() || queued.empty()) return;
    std::swap(writing, queued);
    // A failed write is left for the read to report, which first gets the peer's last words.
    asio::async_write(socket, asio::buffer(writing), [self = shared_from_this()](const ErrorCode& code, std::size_t) {
      if (code) return;
      self->writing.clear();
      self->write();
    });
  }

  bool failed(const ErrorCode& code) {
    if (code && failure.empty()) failure = code == asio::error::eof ? "the peer closed the connection" : code.message();
    return !failure.empty();
  }

  void abandon() {
    failed(asio::error::operation_aborted);
    resolver.cancel();
    ErrorCode ignored;
    socket.close(ignored);  // NOLINT(bugprone-unused-return-value)
  }

  tcp::resolver resolver;
  tcp::socket socket;
  Bytes input = Bytes(std::size_t{64} << 10U);
  std::size_t received = 0;
  Bytes writing;
  Bytes queued;
  std::string failure;
  bool connected = false;
  bool reading = false;
};

}  // namespace

struct Socket::State {
  net::Address address;
  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> keep_running = asio::make_work_guard(context);
  std::shared_ptr<Attempt> attempt;
  TlsOptions tls;
  std::optional<net::TlsChannel> channel;
  Bytes plain;

  ByteView decrypt(ByteView wire) {
    plain.clear();
    channel->receive(wire, plain);
    channel->take_output(attempt->queued);
    attempt->write();
    return plain;
  }
};

Socket::Socket(net::Address address, TlsOptions tls) : state_(std::make_unique<State>()) {
  // Quietly going without would leave the user believing in a protection that is not there.
  if (address.scheme != net::Scheme::tls &&
      !(tls.ca_file + tls.certificate_file + tls.key_file + tls.server_name).empty()) {
    throw Error(ErrorKind::invalid, "certificates were given, but " + to_string(address) + " is not a tls:// address");
  }
  state_->tls = std::move(tls);
  state_->address = std::move(address);
}

Socket::~Socket() = default;

void Socket::open() {
  close();
  if (state_->address.scheme == net::Scheme::tls) {
    const TlsOptions& tls = state_->tls;
    state_->channel.emplace(net::TlsContext::client({tls.certificate_file, tls.key_file, tls.ca_file}),
                            tls.server_name.empty() ? state_->address.host : tls.server_name);
  }
  state_->attempt = std::make_shared<Attempt>(state_->context);
  state_->attempt->connect(state_->address);
}

void Socket::close() {
  if (state_->attempt) std::exchange(state_->attempt, nullptr)->abandon();
}

void Socket::send(ByteView bytes) {
  if (state_->channel) {
    state_->channel->send(bytes);
    state_->channel->take_output(state_->attempt->queued);
  } else {
    put_bytes(state_->attempt->queued, bytes);
  }
  state_->attempt->write();
}

std::size_t Socket::unsent() const {
  return state_->attempt ? state_->attempt->writing.size() + state_->attempt->queued.size() : 0;
}

ByteView Socket::wait(Instant deadline) {
  Attempt* attempt = state_->attempt.get();
  if (attempt != nullptr) attempt->read();
  if (state_->context.poll() == 0 && (attempt == nullptr || attempt->failure.empty())) {
    state_->context.run_one_until(deadline);
  }
  if (attempt == nullptr) return {};
  if (attempt->received == 0 && !attempt->failure.empty()) throw Error(ErrorKind::io, attempt->failure);
  const ByteView wire = ByteView(attempt->input).first(std::exchange(attempt->received, 0));
  return state_->channel ? state_->decrypt(wire) : wire;
}

void Socket::wake() {
  asio::post(state_->context, [] {});
}

struct DatagramSocket::State {
  asio::io_context context{1};
  asio::ip::udp::socket socket{context};
};

DatagramSocket::DatagramSocket(const net::Address& address) : state_(std::make_unique<State>()) {
  try {
    const auto found = asio::ip::udp::resolver(state_->context).resolve(address.host, std::to_string(address.port));
    // UDP cannot tell which of a name's addresses answers, so this picks the one that the daemon would bind.
    const auto v4 = std::ranges::find_if(found, [](const auto& entry) { return entry.endpoint().address().is_v4(); });
    state_->socket.connect((v4 != found.end() ? v4 : found.begin())->endpoint());
  } catch (const boost::system::system_error& error) {
    throw Error(ErrorKind::io, "cannot send to " + to_string(address) + ": " + error.code().message());
  }
}

DatagramSocket::~DatagramSocket() = default;

bool DatagramSocket::send(ByteView datagram) {
  const auto attempt = [&] {
    ErrorCode code;
    return state_->socket.send(asio::buffer(datagram.data(), datagram.size()), 0, code) == datagram.size();
  };
  if (attempt()) return true;
  attempt();  // the error was most likely an earlier datagram's, and kept this one from leaving
  return false;
}

}  // namespace lem::client
