#include "common/net/tcp_stream.hpp"

#include <boost/asio/write.hpp>

#include "common/net/sockets.hpp"
#include "core/base/bytes.hpp"

// NOLINTBEGIN(bugprone-unused-return-value): Asio returns the error code that it also stores
namespace lem::net {
namespace {

class AsioTcpStream final : public TcpStream, public std::enable_shared_from_this<AsioTcpStream> {
 public:
  AsioTcpStream(tcp::socket socket, const TcpOptions& options) : options_(options), socket_(std::move(socket)) {}

  Task connect(TcpStreamPtr /*self*/, Address address, std::function<void(std::error_code)> done) {
    auto [code, found] = co_await resolve_all(resolver_, std::move(address));
    if (closed_) code = asio::error::operation_aborted;
    if (!code) std::tie(code, std::ignore) = co_await connect_to_any(socket_, std::move(found));
    if (!code) begin();
    done(code);
  }

  void begin() {
    ErrorCode ignored;
    if (options_.keep_alive) socket_.set_option(tcp::socket::keep_alive(true), ignored);
    connected_ = true;
    write();
  }

  void read(std::function<void(std::error_code, ByteView)> handler) override {
    socket_.async_read_some(asio::buffer(input_), [self = shared_from_this(), handler = std::move(handler)](
                                                      const ErrorCode& code, std::size_t size) {
      handler(code, ByteView(self->input_).first(size));
    });
  }

  void send(ByteView bytes) override {
    if (ErrorCode ignored; options_.write_at_once && connected_ && unsent() == 0)
      bytes = bytes.subspan(socket_.write_some(asio::buffer(bytes.data(), bytes.size()), ignored));
    put_bytes(queued_, bytes);
    write();
  }

  [[nodiscard]] std::size_t unsent() const override { return writing_.size() + queued_.size(); }

  void close_output() override {
    ErrorCode ignored;
    socket_.shutdown(tcp::socket::shutdown_send, ignored);
  }

  void close() override {
    closed_ = true;
    resolver_.cancel();
    ErrorCode ignored;
    socket_.close(ignored);
  }

 private:
  void write() {
    if (!connected_ || !writing_.empty() || queued_.empty()) return;
    std::swap(writing_, queued_);
    asio::async_write(socket_, asio::buffer(writing_), [self = shared_from_this()](const ErrorCode& code, std::size_t) {
      if (code) return;
      self->writing_.clear();
      if (self->options_.write_at_once) self->writing_.shrink_to_fit();  // the queue is seldom needed then
      self->write();
    });
  }

  TcpOptions options_;
  tcp::socket socket_;
  tcp::resolver resolver_{socket_.get_executor()};
  Bytes input_ = Bytes(options_.read_size);
  Bytes writing_;
  Bytes queued_;
  bool connected_ = false;
  bool closed_ = false;
};

}  // namespace

bool is_end_of_stream(std::error_code code) {
  return code == std::error_code(ErrorCode(asio::error::eof));
}

Address to_numeric(EventLoop& loop, Address address) {
  address.host = resolve(loop, address.host).to_string();
  return address;
}

TcpStreamPtr connect_tcp(EventLoop& loop, const Address& address, const TcpOptions& options,
                         std::function<void(std::error_code)> done) {
  const auto stream = std::make_shared<AsioTcpStream>(tcp::socket(loop.context()), options);
  spawn(loop.context().get_executor(), stream->connect(stream, address, std::move(done)));
  return stream;
}

Address listen_tcp(EventLoop& loop, const Address& address, const TcpOptions& options,
                   std::function<void(TcpStreamPtr, const Address&)> accepted,
                   std::function<void(const std::string&)> failed) {
  const auto adopt = [options, accepted = std::move(accepted)](EventLoop&, tcp::socket socket,
                                                               const tcp::endpoint& peer) {
    const auto stream = std::make_shared<AsioTcpStream>(std::move(socket), options);
    stream->begin();
    accepted(stream, to_address(Scheme::tcp, peer, Mapped::as_ipv6));
  };
  const auto acceptor = open_listener(loop, address);
  start_accepting(acceptor, {[&loop]() -> EventLoop& { return loop; }, adopt, std::move(failed)});
  return to_address(address.scheme, acceptor->local_endpoint(), Mapped::as_ipv6);
}

}  // namespace lem::net
// NOLINTEND(bugprone-unused-return-value)
