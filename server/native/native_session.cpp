#include "server/native/native_session.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/text/quantities.hpp"

namespace lem::server {

NativeSession::NativeSession(Peer peer, const Limits& limits, const Access& access, Instant now)
    : peer_(std::move(peer)), limits_(limits), access_(access), connected_(now), last_received_(now), last_sent_(now) {}

void NativeSession::receive(ByteView bytes, Instant now) {
  if (progress_.add(bytes.size())) last_received_ = now;
  if (grant_) grant_->confirm();
  reader_.feed(bytes);
  while (auto message = reader_.next()) {
    last_received_ = now;
    if (greeted_) {
      // A daemon that is stopping takes no more rows, but its last frames still wait for receipts.
      const bool counts = stopping_ ? std::holds_alternative<native::Received>(*message)
                                    : !std::holds_alternative<native::Heartbeat>(*message);
      if (counts) handle(std::move(*message), now);
      continue;
    }
    auto* hello = std::get_if<native::Hello>(&*message);
    if (hello == nullptr) throw Error(ErrorKind::corrupt, "the first message is not a greeting");
    grant_.emplace(access_, hello->token);
    welcome_ = greet(std::move(*hello));
    welcome_->heartbeat =
        std::min(welcome_->heartbeat, std::chrono::ceil<std::chrono::milliseconds>(limits_.idle_timeout / 4));
    greeted_ = true;
    long_greeting_.reset();
    peer_.wake();
  }
  if (greeted_) return;
  greeting_bytes_ += bytes.size();
  if (greeting_bytes_ > native::max_greeting)
    throw Error(ErrorKind::too_large, "a greeting is longer than the limit of 1 MiB");
  constexpr std::size_t usual_greeting = std::size_t{16} << 10U;
  if (greeting_bytes_ <= usual_greeting || long_greeting_) return;
  long_greeting_ = access_.long_greetings().take();
  if (!long_greeting_) throw Error(ErrorKind::io, "too many long greetings are arriving at once");
}

void NativeSession::end_of_input() {
  if (reader_.mid_message()) throw Error(ErrorKind::corrupt, "the input is truncated: it ended inside a message");
}

void NativeSession::begin_output(Bytes& out) {
  if (!std::exchange(magic_sent_, true)) native::put_magic(out);
  if (welcome_) native::put_message(out, *std::exchange(welcome_, std::nullopt));
}

Instant NativeSession::poll(Bytes& out, Instant now) {
  Instant next = never;
  if (greeted_) {
    grant_->confirm();
    begin_output(out);
    next = produce(out, now);
  }
  if (stopping_ && !done_ && (!greeted_ || drained())) {
    say_bye(out, {native::Bye::Reason::unavailable, "the daemon is shutting down"});
  }
  if (!greeted_) return never;
  if (out.empty() && now >= last_sent_ + native::heartbeat_interval) native::put_message(out, native::Heartbeat{});
  if (!out.empty()) last_sent_ = now;
  bytes_sent_ += out.size();
  return std::min(next, last_sent_ + native::heartbeat_interval);
}

Instant NativeSession::check_timeouts(Instant now) {
  const Duration limit = greeted_ ? limits_.idle_timeout : limits_.handshake_timeout;
  const Instant deadline = (greeted_ ? last_received_ : connected_) + limit;
  if (now >= deadline) {
    throw Error(ErrorKind::io, fmt::format("{} within {}", greeted_ ? "nothing arrived" : "no greeting arrived",
                                           format_duration(limit)));
  }
  return std::min({deadline, now + limits_.idle_timeout, review(now)});
}

void NativeSession::explain(const Error& error, Bytes& out) {
  using Reason = native::Bye::Reason;
  say_bye(out, {error.kind() == ErrorKind::io ? Reason::unavailable : Reason::refused, error.what()});
}

void NativeSession::say_bye(Bytes& out, const native::Bye& bye) {
  begin_output(out);
  native::put_message(out, bye);
  done_ = true;
}

}  // namespace lem::server
