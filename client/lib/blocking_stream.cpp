#include "client/lib/blocking_stream.hpp"

#include <utility>

#include "lem/error.hpp"

namespace lem::client {

/// One connection. Its handlers keep it alive, so those of an abandoned one never touch its successor.
struct BlockingStream::Attempt : std::enable_shared_from_this<Attempt> {
  void read() {
    if (busy || failure || !received.empty()) return;
    busy = true;
    stream->read([self = shared_from_this()](std::error_code code, ByteView bytes) {
      self->busy = false;
      self->failure = code;
      self->received = bytes;
    });
  }

  net::TcpStreamPtr stream;
  bool busy = true;  ///< connecting or reading
  std::error_code failure;
  ByteView received;
};

BlockingStream::BlockingStream(net::Address address, TlsOptions tls)
    : address_(std::move(address)), tls_(std::move(tls)) {
  // Quietly going without would leave the user believing in a protection that is not there.
  if (address_.scheme != net::Scheme::tls &&
      !(tls_.ca_file + tls_.certificate_file + tls_.key_file + tls_.server_name).empty()) {
    throw Error(ErrorKind::invalid, "certificates were given, but " + to_string(address_) + " is not a tls:// address");
  }
}

void BlockingStream::open() {
  close();
  if (address_.scheme == net::Scheme::tls) {
    channel_.emplace(net::TlsContext::client({tls_.certificate_file, tls_.key_file, tls_.ca_file}),
                     tls_.server_name.empty() ? address_.host : tls_.server_name);
  }
  attempt_ = std::make_shared<Attempt>();
  attempt_->stream = net::connect_tcp(loop_, address_, {}, [attempt = attempt_](std::error_code code) {
    attempt->busy = false;
    attempt->failure = code;
    attempt->read();
  });
}

void BlockingStream::close() {
  if (attempt_) std::exchange(attempt_, nullptr)->stream->close();
}

void BlockingStream::send(ByteView bytes) {
  if (!channel_) return attempt_->stream->send(bytes);
  channel_->send(bytes);
  send_tls_output();
}

void BlockingStream::send_tls_output() {
  encrypted_.clear();
  channel_->take_output(encrypted_);
  attempt_->stream->send(encrypted_);
}

std::size_t BlockingStream::unsent() const {
  return attempt_ ? attempt_->stream->unsent() : 0;
}

ByteView BlockingStream::wait(Instant deadline) {
  if (attempt_) attempt_->read();
  if (!loop_.run_ready() && !(attempt_ && attempt_->failure)) loop_.run_one(deadline);
  if (!attempt_) return {};
  if (const std::error_code code = attempt_->failure)
    throw Error(ErrorKind::io, net::is_end_of_stream(code) ? "the peer closed the connection" : code.message());
  const ByteView received = std::exchange(attempt_->received, {});
  if (!channel_) return received;
  plain_.clear();
  channel_->receive(received, plain_);
  send_tls_output();
  return plain_;
}

}  // namespace lem::client
