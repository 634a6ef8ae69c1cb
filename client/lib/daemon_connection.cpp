#include "client/lib/daemon_connection.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/net/allow_list.hpp"
#include "core/base/text.hpp"

namespace lem::client {
namespace {

using namespace std::chrono_literals;

constexpr auto greeting_timeout = 10s;
constexpr auto silence_timeout = 3 * native::heartbeat_interval;

net::Address stream_address(const std::string& text) {
  net::Address address = net::parse_address(text);
  if (address.scheme != net::Scheme::tcp && address.scheme != net::Scheme::tls) {
    throw Error(ErrorKind::invalid, fmt::format("{} will not do here; use a tcp:// or tls:// address", quote(text)));
  }
  return address;
}

}  // namespace

DaemonConnection::DaemonConnection(ConnectOptions options, std::function<native::Hello()> greeting)
    : options_(std::move(options)),
      greeting_(std::move(greeting)),
      endpoint_(stream_address(options_.address), options_.tls) {
  const net::Address address = stream_address(options_.address);
  if (!options_.token.empty() && address.scheme == net::Scheme::tcp && !net::is_loopback(address.host)) {
    notify("the token crosses the network in the clear; use a tls:// address");
  }
}

std::optional<native::Message> DaemonConnection::next(Instant deadline) {
  try {
    if (auto message = take_message()) return message;
    exchange(deadline);
    return take_message();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) throw Error(error.kind(), fmt::format("{}: {}", options_.address, error.what()));
    lose(error.what());
    return std::nullopt;
  }
}

void DaemonConnection::send(ByteView messages) {
  stream_.send(messages);
  bytes_sent_ += messages.size();
  last_sent_ = Clock::now();
}

void DaemonConnection::connect(Instant now) {
  endpoint_.open(stream_);
  stage_ = Stage::greeting;
  last_received_ = now;
  received_before_ = last_receipt_ = bytes_received_;
  Bytes bytes;
  native::put_magic(bytes);
  native::Hello hello = greeting_();
  hello.token = options_.token;
  native::put_message(bytes, hello);
  send(bytes);
}

void DaemonConnection::send_heartbeat(Instant now) {
  if (!ready() || now < last_sent_ + heartbeat_) return;
  Bytes heartbeat;
  if (unsent() == 0) native::put_message(heartbeat, native::Heartbeat{});
  send(heartbeat);
}

void DaemonConnection::keep_alive() {
  if (!ready()) return;
  last_received_ = Clock::now();  // the silence is ours
  send_heartbeat(last_received_);
  stream_.flush();
}

void DaemonConnection::exchange(Instant deadline) {
  const Instant now = Clock::now();
  if (stage_ == Stage::waiting && now >= retry_at_) connect(now);
  if (stage_ == Stage::waiting) {
    stream_.wait(std::min(deadline, retry_at_));
    return;
  }
  // Every whole message has been taken by now, so the daemon learns how fast the caller reads, and not only the link.
  if (ready() && gives_receipts_ && bytes_received_ >= last_receipt_ + native::receipt_bytes) {
    last_receipt_ = bytes_received_;
    Bytes receipt;
    native::put_message(receipt, native::Received{last_receipt_ - received_before_});
    send(receipt);
  }
  send_heartbeat(now);
  const Instant patience = ready() ? last_received_ + silence_timeout
                                   : std::clamp(give_up_time(), last_received_ + 1s, last_received_ + greeting_timeout);
  const ByteView bytes = stream_.wait(std::min({deadline, patience, ready() ? last_sent_ + heartbeat_ : deadline}));
  if (!bytes.empty()) {
    last_received_ = Clock::now();
    bytes_received_ += bytes.size();
    reader_.feed(bytes);
  } else if (Clock::now() >= patience) {
    throw Error(ErrorKind::io, "the daemon does not answer");
  }
}

std::optional<native::Message> DaemonConnection::take_message() {
  while (auto message = reader_.next()) {
    if (std::holds_alternative<native::Heartbeat>(*message)) continue;
    if (const auto* notice = std::get_if<native::Notice>(&*message)) {
      notify(printable(notice->text));
      continue;
    }
    if (const auto* bye = std::get_if<native::Bye>(&*message);
        bye != nullptr && bye->reason != native::Bye::Reason::complete) {
      throw Error(bye->reason == native::Bye::Reason::unavailable ? ErrorKind::io : ErrorKind::refused,
                  printable(bye->text));
    }
    const auto* welcome = std::get_if<native::Welcome>(&*message);
    if ((welcome != nullptr) == ready()) throw Error(ErrorKind::corrupt, "the daemon's messages are out of order");
    if (welcome != nullptr) {
      if (std::exchange(ever_ready_, true)) notify(fmt::format("connected to {} again", options_.address));
      heartbeat_ = std::clamp<std::chrono::milliseconds>(welcome->heartbeat, 10ms, native::heartbeat_interval);
      gives_receipts_ = welcome->live_first;
      stage_ = Stage::ready;
      backoff_.reset();
    }
    return message;
  }
  return std::nullopt;
}

Instant DaemonConnection::give_up_time() const {
  if (!ever_ready_) return down_since_ + options_.connect_timeout;
  return options_.give_up_after ? down_since_ + *options_.give_up_after : Instant::max();
}

void DaemonConnection::lose(const std::string& reason) {
  const Instant now = Clock::now();
  const bool was_ready = ready();
  if (was_ready) down_since_ = now;
  stream_.close();
  reader_ = {};
  stage_ = Stage::waiting;
  if (now >= give_up_time()) {
    throw Error(ErrorKind::io, ever_ready_
                                   ? fmt::format("lost the connection to {} for good: {}", options_.address, reason)
                                   : fmt::format("cannot connect to {}: {}; check that lemd runs and listens there",
                                                 options_.address, reason));
  }
  if (was_ready) notify(fmt::format("lost the connection to {}: {}; trying again", options_.address, reason));
  retry_at_ = std::min(now + backoff_.next(), give_up_time());
}

void DaemonConnection::notify(const std::string& text) const {
  if (options_.notify) options_.notify(text);
}

}  // namespace lem::client
