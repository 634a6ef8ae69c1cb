#include "common/net/blocking_stream.hpp"

#include <utility>

#include "lem/error.hpp"

namespace lem::net {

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

  TcpStreamPtr stream;
  bool busy = true;  ///< connecting or reading
  std::error_code failure;
  ByteView received;
};

void BlockingStream::open(const Address& address) {
  close();
  channel_.reset();
  attempt_ = std::make_shared<Attempt>();
  attempt_->stream = connect_tcp(loop_, address, {}, [attempt = attempt_](std::error_code code) {
    attempt->busy = false;
    attempt->failure = code;
    attempt->read();
  });
}

void BlockingStream::start_tls(TlsChannel channel) {
  channel_.emplace(std::move(channel));
  send_tls_output();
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
    throw Error(ErrorKind::io, is_end_of_stream(code) ? "the peer closed the connection" : code.message());
  const ByteView received = std::exchange(attempt_->received, {});
  bytes_received_ += received.size();
  if (!channel_) return received;
  plain_.clear();
  channel_->receive(received, plain_);
  send_tls_output();
  return plain_;
}

}  // namespace lem::net
