#include "common/nats/consumer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::broker {
namespace {

constexpr std::size_t smallest_window = std::size_t{16} << 10U;
constexpr std::size_t first_window = std::size_t{64} << 10U;
constexpr std::size_t largest_window = std::size_t{4} << 20U;

// In answer times. A heartbeat comes after each one in which there was no message.
constexpr int silence = 2;  ///< means that the link or the consumer's server has died
constexpr int pull_life = 4;
constexpr int consumer_life = 6;  ///< without a pull, after which the server removes it

std::int64_t in_nanoseconds(Milliseconds time) {
  return std::chrono::nanoseconds(time).count();
}

}  // namespace

void check_answer(const Document& answer, std::string_view action) {
  if (answer.has("/error"))
    throw Error(ErrorKind::io, fmt::format("cannot {}: {}", action, printable(answer.text("/error/description"))));
}

Consumer::Consumer(Connection& connection, std::string filter, std::optional<Sequence> first, bool payloads)
    : connection_(connection),
      filter_(std::move(filter)),
      first_(first),
      payloads_(payloads),
      window_(first_window),
      patience_(connection, silence * connection.settings().answer_time) {
  open();
}

void Consumer::open() {
  const Settings& settings = connection_.settings();
  name_ = connection_.new_name();
  inbox_.emplace(connection_);
  received_ = 0;
  asked_ = Clock::now();
  const std::string start =
      first_ ? fmt::format(R"("by_start_sequence","opt_start_seq":{})", std::max<Sequence>(*first_, 1)) : R"("last")";
  // The filter is part of the subject, since that is all that a server's permissions can see.
  const Document answer = connection_.request(
      fmt::format("$JS.API.CONSUMER.CREATE.{}.{}.{}", settings.store, name_, filter_),
      fmt::format(R"({{"stream_name":"{}","config":{{"name":"{}","filter_subject":{},"deliver_policy":{},)"
                  R"("ack_policy":"none","max_deliver":1,"headers_only":{},"inactive_threshold":{},)"
                  R"("mem_storage":true,"num_replicas":1}}}})",
                  settings.store, name_, json_string(filter_), start, !payloads_,
                  in_nanoseconds(consumer_life * settings.answer_time)));
  check_answer(answer, "read from the broker");
  caught_up_ = answer.number("/num_pending") == 0;
  max_batch_ = answer.number("/config/max_batch");
}

void Consumer::close() {
  connection_.tell("$JS.API.CONSUMER.DELETE." + connection_.settings().store + "." + name_);
}

void Consumer::pull() {
  const Settings& settings = connection_.settings();
  if (Clock::now() - asked_ > (consumer_life - 1) * settings.answer_time) {
    close();
    open();
  }
  asked_ = Clock::now();
  patience_.renew();
  pull_ = {inbox_->new_subject(), window_, max_batch_ != 0 ? max_batch_ : 100'000};
  connection_.publish(
      fmt::format("$JS.API.CONSUMER.MSG.NEXT.{}.{}", settings.store, name_), pull_->subject,
      as_bytes(fmt::format(R"({{"batch":{},"max_bytes":{},"expires":{},"idle_heartbeat":{}}})", pull_->messages_left,
                           window_, in_nanoseconds(pull_life * settings.answer_time),
                           in_nanoseconds(settings.answer_time))));
}

std::optional<Incoming> Consumer::next(Milliseconds timeout) {
  const Instant deadline = Clock::now() + timeout;
  for (bool waited = false;; waited = true) {
    while (auto message = inbox_->take()) {
      patience_.renew();
      if (!message->reply.empty()) return accept(std::move(*message));
      const bool was_caught_up = caught_up_;
      heed(*message);
      if (caught_up_ && !was_caught_up) return std::nullopt;
    }
    if (!pull_) pull();
    if (waited && patience_.is_over()) throw Error(ErrorKind::io, "the broker has gone silent");
    if (waited && Clock::now() >= deadline) return std::nullopt;
    connection_.wait(deadline);
  }
}

Incoming Consumer::accept(Message message) {
  const DeliveryFacts facts = parse_delivery(message.reply);
  if (facts.number != ++received_) throw Error(ErrorKind::io, "a message from the broker was lost");
  caught_up_ = facts.pending == 0;
  first_ = facts.sequence + 1;
  if (pull_) {
    // The server says nothing when a pull is used up exactly.
    pull_->bytes_left -= std::min(pull_->bytes_left, message.size());
    if (--pull_->messages_left == 0 || pull_->bytes_left == 0) pull_is_full();
  }
  return {std::move(message.subject), std::move(message.payload), facts.sequence, facts.stored};
}

void Consumer::heed(const Message& status) {
  constexpr std::uint64_t heartbeat = 100;
  constexpr std::uint64_t expired = 408;
  if (!pull_ || status.subject != pull_->subject) return;
  if (status.status() == heartbeat) {
    if (status.header_number("Nats-Last-Consumer") > received_)
      throw Error(ErrorKind::io, "a message from the broker was lost");
    caught_up_ = true;
  } else if (status.status() == expired) {
    pull_.reset();
  } else if (status.status_text().find("Exceeds MaxBytes") != std::string_view::npos && window_ < Inbox::max_bytes) {
    pull_is_full();
  } else {
    throw Error(ErrorKind::io, "the broker stopped sending: " + printable(status.status_text()));
  }
}

void Consumer::pull_is_full() {
  const Clock::duration taken = Clock::now() - asked_;
  const Milliseconds answer_time = connection_.settings().answer_time;
  if (pull_->bytes_left == window_) {
    window_ *= 2;  // until the next message fits
  } else if (taken < answer_time / 3) {
    window_ = std::min(window_ * 2, largest_window);
  } else if (taken > answer_time) {
    window_ = std::max(window_ / 2, smallest_window);
  }
  pull_.reset();
}

}  // namespace lem::broker
