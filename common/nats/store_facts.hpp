#pragma once

#include "common/nats/broker.hpp"
#include "common/nats/connection.hpp"

namespace lem::broker {

/// Codes in the JetStream API's answers.
enum class ApiError : std::uint16_t {
  no_message = 10037,
  stream_exists = 10058,
  no_stream = 10059,
  no_cluster_for_replicas = 10074,
};

[[nodiscard]] bool is(const Document& answer, ApiError error);
/// Throws `io` if `answer` is an error.
void check_answer(const Document& answer, std::string_view action);

/// Asks about the JetStream stream of the connection's settings. Nothing if it does not exist.
[[nodiscard]] std::optional<StoreFacts> ask_for_facts(Connection& connection);

}  // namespace lem::broker
