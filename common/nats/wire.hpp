#pragma once

#include <optional>
#include <string>
#include <variant>

#include "lem/rows.hpp"

// The NATS client protocol, without sockets.
namespace lem::broker {

enum class SubscriptionId : std::uint64_t {};

/// MSG or HMSG.
struct Message {
  std::string subject;
  SubscriptionId subscription{};
  std::string reply;
  std::string headers;  ///< the whole block, from "NATS/1.0" on; empty if there is none
  Bytes payload;

  /// The code of a message that the server has made up, such as 503 if nobody listens to a request. Otherwise 0.
  [[nodiscard]] std::uint64_t status() const;
  /// The code and the words after it.
  [[nodiscard]] std::string_view status_text() const;
  [[nodiscard]] std::optional<std::uint64_t> header_number(std::string_view name) const;
  /// As JetStream counts it.
  [[nodiscard]] std::size_t size() const { return subject.size() + reply.size() + headers.size() + payload.size(); }
};

struct Info {
  std::string json;
};
struct Ping {};
struct Pong {};
struct Complaint {  ///< -ERR
  std::string text;
};
using Operation = std::variant<Info, Message, Ping, Pong, Complaint>;

/// Cuts what a server sends into operations.
class WireReader {
 public:
  static constexpr std::size_t max_line = std::size_t{64} << 10U;
  /// No server can be set to take more.
  static constexpr std::size_t max_payload = std::size_t{64} << 20U;

  void feed(ByteView bytes);
  /// Nothing until more is fed. Throws `io` for what is not NATS, after which it is of no use.
  [[nodiscard]] std::optional<Operation> next();

 private:
  std::string buffer_;
  std::size_t used_ = 0;
};

/// What the subject for acknowledging a JetStream message says of it.
struct DeliveryFacts {
  std::uint64_t sequence = 0;  ///< in the stream
  std::uint64_t number = 0;    ///< among those of its consumer, from 1
  Timestamp stored{};
  std::uint64_t pending = 0;
};

/// Throws `io` if `reply` is no such subject.
[[nodiscard]] DeliveryFacts parse_delivery(std::string_view reply);

/// Appends a PUB. `reply` may be empty.
void put_publish(Bytes& out, std::string_view subject, std::string_view reply, ByteView payload);

/// All of `text` as a decimal number.
[[nodiscard]] std::optional<std::uint64_t> to_number(std::string_view text);

}  // namespace lem::broker
