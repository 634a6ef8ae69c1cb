#include "common/nats/jetstream.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/nats/consumer.hpp"
#include "common/nats/store_facts.hpp"
#include "core/base/bytes.hpp"
#include "proto/fleet/subjects.hpp"

namespace lem::broker {

JetStream::JetStream(std::unique_ptr<Connection> connection)
    : connection_(std::move(connection)), store_(connection_->settings().store), acknowledgements_(*connection_) {}

Document JetStream::call(std::string_view api, std::string_view body) {
  return connection_->request({fmt::format("$JS.API.{}.{}", api, store_), std::string(body)});
}

std::optional<StoreFacts> JetStream::facts() {
  return facts_ = ask_for_facts(*connection_);
}

std::set<std::string> JetStream::subjects(const std::string& filter) {
  std::set<std::string> found;
  for (;;) {
    const std::size_t offset = found.size();
    const Document page =
        call("STREAM.INFO", fmt::format(R"({{"subjects_filter":{},"offset":{}}})", json_string(filter), offset));
    check_answer(page, "ask the broker what it has");
    for (std::string& subject : page.texts("/state/subjects")) found.insert(std::move(subject));
    if (found.size() == offset || found.size() >= std::min<std::uint64_t>(page.number("/total"), 1'000'000))
      return found;
  }
}

void JetStream::create(const StoreSettings& settings) {
  const auto with_replicas = [&](int replicas) {
    return call(
        "STREAM.CREATE",
        fmt::format(R"({{"name":"{}","subjects":["{}.>"],"retention":"limits","storage":"file","discard":"old",)"
                    R"("max_age":{},"max_bytes":{},"num_replicas":{}}})",
                    store_, fleet::prefix_of(store_), settings.max_age.count(),
                    settings.max_size != 0 ? static_cast<std::int64_t>(settings.max_size) : -1, replicas));
  };
  Document answer = with_replicas(settings.replicas != 0 ? settings.replicas : 3);
  if (settings.replicas == 0 && is(answer, ApiError::no_cluster_for_replicas)) answer = with_replicas(1);
  if (!is(answer, ApiError::stream_exists)) check_answer(answer, "create the JetStream stream " + store_);
}

// Whoever may get a message may get every gateway's. A consumer costs more, but can be allowed for one gateway alone.
std::optional<Bytes> JetStream::last(const std::string& subject) {
  try {
    if (may_get_) return get_last(subject);
  } catch (const Denied&) {
    may_get_ = false;
  }
  std::optional<Bytes> found;
  for (Consumer consumer(*connection_, facts_, subject, std::nullopt, true); !consumer.caught_up();) {
    if (auto message = consumer.next(connection_->settings().answer_time)) found = std::move(message->payload);
  }
  return found;
}

std::optional<Bytes> JetStream::get_last(const std::string& subject) {
  const Document answer = call("STREAM.MSG.GET", fmt::format(R"({{"last_by_subj":{}}})", json_string(subject)));
  if (is(answer, ApiError::no_message)) return std::nullopt;
  check_answer(answer, "ask the broker what it has");
  return from_base64(answer.text("/message/data"));
}

std::vector<Sequence> JetStream::publish(std::span<const Outgoing> messages) {
  std::map<std::string, std::size_t> awaited;
  for (const Outgoing& message : messages) {
    std::string reply = acknowledgements_.new_subject();
    connection_->publish(message.subject, reply, message.payload);
    awaited.emplace(std::move(reply), awaited.size());
  }
  std::vector<Sequence> sequences(messages.size());
  for (Patience patience(*connection_, 2 * connection_->settings().answer_time); !awaited.empty();) {
    if (patience.is_over()) throw Error(ErrorKind::io, "the broker did not acknowledge a batch");
    connection_->wait(patience.deadline());
    while (const auto answer = acknowledgements_.take()) {
      const auto index = awaited.extract(answer->subject);
      if (!index) continue;
      if (answer->status() != 0) {
        throw Error(ErrorKind::io, fmt::format("the JetStream stream {} is gone, has no leader, or does not take {}",
                                               store_, messages[index.mapped()].subject));
      }
      const Document acknowledgement(as_text(answer->payload));
      check_answer(acknowledgement, "store a batch in the broker");
      sequences[index.mapped()] = acknowledgement.number("/seq");
      patience.renew();
    }
  }
  return sequences;
}

std::unique_ptr<Reader> JetStream::read(const std::string& subject, Sequence first, bool payloads) {
  return std::make_unique<Consumer>(*connection_, facts_, subject, first, payloads);
}

}  // namespace lem::broker
