#include "common/nats/consumer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/nats/store_facts.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::broker {
namespace {

constexpr std::size_t smallest_window = std::size_t{16} << 10U;
constexpr std::size_t largest_window = std::size_t{4} << 20U;

// In answer times. A heartbeat comes after each one in which there was no message.
constexpr int silence = 2;  ///< means that the link or the consumer's server has died
constexpr int pull_life = 4;
constexpr int consumer_life = 6;  ///< without a pull, after which the server removes it

std::int64_t in_nanoseconds(Milliseconds time) {
  return std::chrono::nanoseconds(time).count();
}

}  // namespace

Consumer::Consumer(Connection& connection, const std::optional<StoreFacts>& store, std::string filter,
                   std::optional<Sequence> first, bool payloads)
    : connection_(connection),
      store_(store),
      filter_(std::move(filter)),
      first_(first),
      payloads_(payloads),
      window_(payloads ? smallest_window : smallest_window / 4),
      patience_(connection, silence * connection.settings().answer_time) {
  open();
}

void Consumer::open() {
  const Settings& settings = connection_.settings();
  const std::string start =
      first_ ? fmt::format(R"("by_start_sequence","opt_start_seq":{})", std::max<Sequence>(*first_, 1)) : R"("last")";
  // nats-server 2.9 puts a consumer on any of the stream's servers, even on one that is down.
  std::vector<std::string> names;
  const Document answer = connection_.request_until_answered([&] {
    const std::string& name = names.emplace_back(connection_.new_name());
    // The filter is part of the subject, since that is all that a server's permissions can see.
    return Request{fmt::format("$JS.API.CONSUMER.CREATE.{}.{}.{}", settings.store, name, filter_),
                   fmt::format(R"({{"stream_name":"{}","config":{{"name":"{}","filter_subject":{},"deliver_policy":{},)"
                               R"("ack_policy":"none","max_deliver":1,"headers_only":{},"inactive_threshold":{},)"
                               R"("mem_storage":true,"num_replicas":1}}}})",
                               settings.store, name, json_string(filter_), start, !payloads_,
                               in_nanoseconds(consumer_life * settings.answer_time))};
  });
  check_answer(answer, "read from the broker");
  name_ = answer.text("/name");
  if (std::erase(names, name_) == 0) throw Error(ErrorKind::io, "the broker has made a consumer of another name");
  for (const std::string& name : names) remove(name);
  inbox_.emplace(connection_);
  received_ = 0;
  opened_ = asked_ = Clock::now();
  miscounts_ = false;
  caught_up_ = answer.number("/num_pending") == 0;
  max_batch_ = answer.number("/config/max_batch");
}

void Consumer::remove(const std::string& name) {
  connection_.tell("$JS.API.CONSUMER.DELETE." + connection_.settings().store + "." + name);
}

// When messages are removed, nats-server 2.9 goes on counting them as pending. A purge of one subject can also make a
// consumer of others skip all that it has yet to send. A new consumer has neither fault.
bool Consumer::store_has_changed() {
  const auto before = std::exchange(store_, ask_for_facts(connection_));
  if (!store_ || (before && before->created != store_->created))
    throw Error(ErrorKind::io, "the JetStream stream has been deleted");
  if (received_ != 0 && !caught_up_ && store_->first_sequence > first_)
    throw Error(ErrorKind::io, "the broker has discarded messages before they were read");
  return !before || before->deleted < store_->deleted;
}

void Consumer::pull() {
  const Settings& settings = connection_.settings();
  const Instant now = Clock::now();
  const bool may_be_gone = now - asked_ > (consumer_life - 1) * settings.answer_time;
  const bool has_lagged = !caught_up_ && now - opened_ > settings.answer_time / 5;
  const bool has_changed = (may_be_gone || has_lagged) && store_has_changed();
  if (has_changed || may_be_gone || miscounts_) {
    remove(name_);
    open();
  }
  asked_ = Clock::now();
  patience_.renew();
  pull_ = {inbox_->new_subject(), window_, max_batch_ != 0 ? max_batch_ : 100'000};
  // A search wants no more than the first message, and the rest would hold up a thin link.
  if (payloads_ && received_ == 0) pull_->messages_left = 1;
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
      heed(*message);
    }
    if (!pull_) {
      const bool was_caught_up = caught_up_;
      pull();
      if (caught_up_ && !was_caught_up) return std::nullopt;
    }
    if (waited && patience_.is_over()) throw Error(ErrorKind::io, "the broker has gone silent");
    if (waited && Clock::now() >= deadline) return std::nullopt;
    connection_.wait(deadline);
  }
}

Incoming Consumer::accept(Message message) {
  const DeliveryFacts facts = parse_delivery(message.reply);
  if (facts.number != ++received_) throw Error(ErrorKind::io, "a message from the broker was lost");
  if (facts.sequence < first_) throw Error(ErrorKind::io, "the broker has numbered its messages anew");
  caught_up_ = facts.pending == 0;
  first_ = facts.sequence + 1;
  if (pull_) {
    // The server says nothing when a pull is used up exactly.
    pull_->bytes_left -= std::min(pull_->bytes_left, message.size());
    if (pull_->bytes_left == 0) {
      pull_is_full();
    } else if (--pull_->messages_left == 0) {
      pull_.reset();
    }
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
    miscounts_ = !caught_up_;
    if (miscounts_) pull_.reset();
  } else if (status.status() == expired) {
    miscounts_ = !caught_up_;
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
    window_ *= 4;  // until the next message fits
  } else if (taken < answer_time / 5) {
    window_ = std::min(window_ * 4, largest_window);
  } else if (taken > answer_time) {
    window_ = std::max(window_ / 2, smallest_window);
  }
  pull_.reset();
}

}  // namespace lem::broker
