#include "common/nats/store_facts.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/text.hpp"

namespace lem::broker {

bool is(const Document& answer, ApiError error) {
  return answer.number("/error/err_code") == static_cast<std::uint64_t>(error);
}

void check_answer(const Document& answer, std::string_view action) {
  if (answer.has("/error"))
    throw Error(ErrorKind::io, fmt::format("cannot {}: {}", action, printable(answer.text("/error/description"))));
}

std::optional<StoreFacts> ask_for_facts(Connection& connection) {
  const std::string& store = connection.settings().store;
  const Document info = connection.request({"$JS.API.STREAM.INFO." + store});
  if (is(info, ApiError::no_stream)) return std::nullopt;
  check_answer(info, "ask JetStream for the stream " + store);
  // A replica answers then, and it may be behind.
  if (info.has("/cluster") && info.text("/cluster/leader").empty())
    throw Error(ErrorKind::io, "the JetStream stream " + store + " has no leader");
  const std::uint64_t messages = info.number("/state/messages");
  const Sequence last = info.number("/state/last_seq");
  StoreFacts facts{.created = info.time("/created"),
                   .first_sequence = messages != 0 ? info.number("/state/first_seq") : last + 1,
                   .last_sequence = last,
                   .last_stored = info.time("/state/last_ts"),
                   .max_message = connection.max_payload()};
  facts.deleted = last + 1 - std::min(last + 1, facts.first_sequence + messages);
  if (const std::size_t size = info.number("/config/max_msg_size"); size != 0)
    facts.max_message = std::min(facts.max_message, size);
  if (const std::uint64_t age = info.number("/config/max_age"); age != 0)
    facts.retention = std::chrono::nanoseconds(age);
  const auto crowds = [](std::uint64_t amount, std::uint64_t limit) { return limit != 0 && amount > limit / 2; };
  if (crowds(info.number("/state/bytes"), info.number("/config/max_bytes")) ||
      crowds(messages, info.number("/config/max_msgs")))
    facts.retention = facts.last_stored - info.time("/state/first_ts");
  return facts;
}

}  // namespace lem::broker
