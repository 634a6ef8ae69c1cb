#include "server/net/connection.hpp"

#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>

#include <cstring>
#include <utility>

#include "server/base/log.hpp"

namespace lem::server {
namespace {

constexpr std::size_t first_buffer = std::size_t{2} << 10U;
constexpr std::size_t largest_buffer = std::size_t{128} << 10U;
constexpr std::chrono::seconds linger{3};
/// Longer than any session's batching, so that input which waits has been read by then.
constexpr std::chrono::milliseconds reading_time{100};

struct StampedRead {
  ErrorCode code;
  std::size_t size = 0;
  Duration age{};  ///< of the last byte, by the kernel's stamp; zero if there is none
};

/// Reads without blocking from a socket that has SO_TIMESTAMPNS.
StampedRead read_stamped(asio::ip::tcp::socket& socket, Bytes& buffer) {
  iovec piece{buffer.data(), buffer.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
  msghdr message{.msg_iov = &piece, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
  const ssize_t size = recvmsg(socket.native_handle(), &message, MSG_DONTWAIT);
  if (size <= 0) return {size == 0 ? asio::error::eof : ErrorCode(errno, boost::system::system_category())};
  StampedRead read{.size = static_cast<std::size_t>(size)};
  if (const cmsghdr* note = CMSG_FIRSTHDR(&message); note != nullptr && note->cmsg_type == SCM_TIMESTAMPNS) {
    timespec stamp{};
    std::memcpy(&stamp, CMSG_DATA(note), sizeof stamp);
    read.age = wall_time() - Timestamp(std::chrono::seconds(stamp.tv_sec) + Duration(stamp.tv_nsec));
  }
  return read;
}

}  // namespace

Connection::Connection(asio::ip::tcp::socket socket, net::Address peer)
    : socket_(std::move(socket)),
      peer_(std::move(peer)),
      write_timer_(socket_.get_executor()),
      watch_timer_(socket_.get_executor()) {}

template <class Call>
void Connection::guarded(Call call) {
  if (!session_) return;
  try {
    call();
    place_->raise(session_->standing());
  } catch (const Error& error) {
    log::warning("closing the connection with {}: {}", to_string(peer_), error.what());
    session_->explain(error, last_words_);
    end(error.what());
  } catch (const std::exception& error) {
    log::error("closing the connection with {} after an internal error: {}", to_string(peer_), error.what());
    end();
  }
}

void Connection::start(const SessionFactory& factory) {
  session_ = factory({peer_, make_waker(), [this] { return unconfirmed(); }}, Clock::now());
  guarded([this] {
    if (place_->pool() == Pool::refusals)
      throw Error(ErrorKind::io, "the daemon is at limits.max_connections, or at its limit of open files");
  });
  net::spawn(socket_.get_executor(), write(shared_from_this()));
  net::spawn(socket_.get_executor(), read(shared_from_this()));
  net::spawn(socket_.get_executor(), watch(shared_from_this()));
}

std::function<void()> Connection::make_waker() {
  // Only this loop may own the connection, even briefly: another thread could destroy it under a stream's lock.
  return [weak = weak_from_this(), executor = socket_.get_executor(), pending = std::make_shared<std::atomic<bool>>()] {
    if (pending->exchange(true)) return;
    asio::post(executor, [weak, pending] {
      *pending = false;
      if (const auto self = weak.lock()) {
        self->woken_ = true;
        self->write_timer_.cancel();
      }
    });
  };
}

std::size_t Connection::unconfirmed() {
  int in_socket = 0;
  if (ioctl(socket_.native_handle(), SIOCOUTQ, &in_socket) != 0) in_socket = 0;
  return unwritten_.size() + static_cast<std::size_t>(in_socket);
}

void Connection::mute(bool muted) {
  if (std::exchange(muted_, muted) == muted) return;
  ErrorCode ignored;
  // NOLINTNEXTLINE(bugprone-unused-return-value)
  socket_.set_option(asio::socket_base::receive_low_watermark(muted ? 32 << 10 : 1), ignored);
  const int on = 1;
  if (muted) setsockopt(socket_.native_handle(), SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
}

void Connection::collect() {
  if (!muted_) return;
  Bytes buffer(largest_buffer);
  ErrorCode ignored;  // the reading task will meet the same error
  buffer.resize(socket_.read_some(asio::buffer(buffer), ignored));
  guarded([&] { session_->receive(buffer, Clock::now()); });
}

void Connection::dismiss(const std::string& reason) {
  guarded([&] { throw Error(ErrorKind::io, reason); });
}

void Connection::displace() {
  dismiss("the daemon is full, and has given the place of this idle connection to a newer one");
  ErrorCode ignored;
  if (unwritten_.empty()) socket_.write_some(asio::buffer(last_words_), ignored);
  close();
}

void Connection::shut_down() {
  guarded([this] { session_->shut_down(); });
  woken_ = true;
  write_timer_.cancel();
}

void Connection::end(const std::string& reason) {
  const bool was_healthy = healthy();
  session_.reset();
  if (on_end_) std::exchange(on_end_, nullptr)({reason, was_healthy});
  write_timer_.cancel();
  watch_timer_.cancel();
}

void Connection::close() {
  ErrorCode ignored;
  socket_.close(ignored);  // NOLINT(bugprone-unused-return-value)
  end();
  place_.reset();
}

Task Connection::read(std::shared_ptr<Connection> /*self*/) {
  Bytes buffer(first_buffer);
  asio::steady_timer pause(socket_.get_executor());
  Instant last_read = Clock::now();
  bool flowing = false;
  while (true) {
    if (const Instant now = Clock::now(), resume = session_ ? session_->pause_input(now) : now; resume > now) {
      pause.expires_at(resume);
      co_await pause.async_wait(with_code);
      continue;
    }
    ErrorCode code;
    std::size_t size = 0;
    ArrivalSpan arrival = last_read;
    // A full buffer means that the peer is ahead of us, and nothing means that it has stopped.
    const Duration batching = session_ && flowing ? session_->batching() : Duration{};
    mute(batching != Duration{});
    if (muted_) {
      // Connections take their turns in a few groups, which share their wake-ups.
      const Duration phase = batching * (socket_.native_handle() % 5) / 5;
      pause.expires_at(last_read + batching - (last_read.time_since_epoch() - phase) % batching);
      co_await pause.async_wait(with_code);
      last_read = Clock::now();
      const StampedRead read = read_stamped(socket_, buffer);
      std::tie(code, size) = std::pair(read.code, read.size);
      arrival.latest = std::clamp(last_read - read.age, arrival.earliest, last_read);
    } else {
      std::tie(code, size) = co_await socket_.async_read_some(asio::buffer(buffer), with_code);
      arrival = last_read = Clock::now();
    }
    flowing = size != 0 && size < buffer.size();
    if (code == asio::error::would_block) continue;
    if (code) {
      if (session_) log::debug("the connection with {} ended: {}", to_string(peer_), code.message());
      break;
    }
    const ByteView received = ByteView(buffer).first(size);
    guarded([&] { session_->receive_batch(received, arrival); });
    if (size == buffer.size() && size < largest_buffer) buffer.resize(size * 4);
  }
  guarded([this] { session_->end_of_input(); });
  input_ended_ = true;
  if (output_ended_) close();
  woken_ = true;
  write_timer_.cancel();
  watch_timer_.cancel();
}

Task Connection::write(std::shared_ptr<Connection> /*self*/) {
  Bytes out;
  while (session_) {
    Instant next = never;
    woken_ = false;
    guarded([&] { next = session_->poll(out, Clock::now()); });
    if (session_ && (session_->done() || (input_ended_ && out.empty()))) end();
    if (!out.empty()) {
      for (unwritten_ = out; !unwritten_.empty();) {
        const auto [code, size] =
            co_await socket_.async_write_some(asio::buffer(unwritten_.data(), unwritten_.size()), with_code);
        if (code) close();
        unwritten_ = code ? ByteView{} : unwritten_.subspan(size);
      }
      out.clear();
      if (out.capacity() > 4 * largest_buffer) out.shrink_to_fit();
    } else if (session_ && !woken_) {
      write_timer_.expires_at(next);
      co_await write_timer_.async_wait(with_code);
    }
  }
  out = std::exchange(last_words_, {});
  if (!out.empty()) co_await asio::async_write(socket_, asio::buffer(out), with_code);
  ErrorCode ignored;
  socket_.shutdown(asio::socket_base::shutdown_send, ignored);  // NOLINT(bugprone-unused-return-value)
  output_ended_ = true;
  if (input_ended_) close();
}

Task Connection::watch(std::shared_ptr<Connection> /*self*/) {
  for (Instant judged = Clock::now(); session_;) {
    guarded([&] { watch_timer_.expires_at(session_->check_timeouts(judged)); });
    if (session_) co_await watch_timer_.async_wait(with_code);
    // The daemon itself may have been held up, while the peer went on sending.
    judged = Clock::now();
    watch_timer_.expires_at(judged + reading_time);
    if (session_) co_await watch_timer_.async_wait(with_code);
  }
  const bool refused = place_ && place_->pool() == Pool::refusals;
  const Instant last_moment = Clock::now() + (refused ? Duration(linger) / 10 : Duration(linger));
  while (socket_.is_open() && Clock::now() < last_moment) {
    watch_timer_.expires_at(last_moment);
    co_await watch_timer_.async_wait(with_code);
  }
  close();
}

}  // namespace lem::server
