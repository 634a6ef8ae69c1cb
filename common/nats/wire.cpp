#include "common/nats/wire.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <limits>
#include <utility>

#include "common/text/token.hpp"
#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::broker {
namespace {

constexpr std::string_view line_end = "\r\n";
constexpr std::string_view blanks = " \t";

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> words;
  for (text = stripped(text, separators); !text.empty(); text = stripped(text.substr(words.back().size()), separators))
    words.push_back(text.substr(0, text.find_first_of(separators)));
  return words;
}

[[noreturn]] void reject(std::string_view text) {
  throw Error(ErrorKind::io, fmt::format("the server sent {}, which is not NATS", quote(text.substr(0, 60))));
}

/// A message as far as its first line gives it.
struct Head {
  Message message;
  std::size_t header_size = 0;
  std::size_t size = 0;
};

// MSG SUBJECT ID [REPLY] SIZE, or HMSG SUBJECT ID [REPLY] HEADER_SIZE SIZE
Head parse_head(std::string_view line, bool has_headers) {
  const std::vector<std::string_view> words = split(line, blanks);
  const std::size_t least = has_headers ? 5 : 4;
  if (words.size() != least && words.size() != least + 1) reject(line);
  const auto id = to_number(words[2]);
  const auto size = to_number(words.back());
  const auto header_size = to_number(has_headers ? words[words.size() - 2] : "0");
  if (!id || !size || !header_size || *header_size > *size || *size > WireReader::max_payload) reject(line);
  return {{std::string(words[1]), SubscriptionId{*id}, std::string(words.size() > least ? words[3] : "")},
          *header_size,
          *size};
}

}  // namespace

std::optional<std::uint64_t> to_number(std::string_view text) {
  std::uint64_t number = 0;
  const auto [end, code] = std::from_chars(text.begin(), text.end(), number);
  return code == std::errc{} && end == text.end() ? std::optional(number) : std::nullopt;
}

std::string_view Message::status_text() const {
  const std::string_view line = std::string_view(headers).substr(0, headers.find(line_end));
  return stripped(line.substr(std::min(line.find(' '), line.size())), blanks);
}

std::uint64_t Message::status() const {
  return to_number(status_text().substr(0, 3)).value_or(0);
}

std::optional<std::uint64_t> Message::header_number(std::string_view name) const {
  for (const std::string_view line : split(headers, line_end)) {
    if (line.starts_with(name) && line.substr(name.size()).starts_with(':'))
      return to_number(stripped(line.substr(name.size() + 1), blanks));
  }
  return std::nullopt;
}

void WireReader::feed(ByteView bytes) {
  buffer_.erase(0, std::exchange(used_, 0));
  buffer_ += as_text(bytes);
}

std::optional<Operation> WireReader::next() {
  for (;;) {
    const std::string_view rest = std::string_view(buffer_).substr(used_);
    const std::size_t end = rest.substr(0, max_line).find(line_end);
    if (end == std::string_view::npos) {
      if (rest.size() >= max_line) reject(rest);
      return std::nullopt;
    }
    const std::string_view line = rest.substr(0, end);
    const std::string_view verb = line.substr(0, line.find_first_of(blanks));
    const std::string_view after = rest.substr(end + line_end.size());
    if (verb == "MSG" || verb == "HMSG") {
      Head head = parse_head(line, verb == "HMSG");
      if (after.size() < head.size + line_end.size()) return std::nullopt;
      if (!after.substr(head.size).starts_with(line_end)) reject(line);
      head.message.headers = after.substr(0, head.header_size);
      put_bytes(head.message.payload, as_bytes(after.substr(head.header_size, head.size - head.header_size)));
      used_ += end + head.size + 2 * line_end.size();
      return std::move(head.message);
    }
    used_ += end + line_end.size();
    if (verb == "INFO") return Info{std::string(line.substr(verb.size()))};
    if (verb == "PING") return Ping{};
    if (verb == "PONG") return Pong{};
    if (verb == "-ERR") return Complaint{std::string(stripped(line.substr(verb.size()), " \t'"))};
    if (verb != "+OK") reject(line);
  }
}

// $JS.ACK.[DOMAIN.ACCOUNT.]STREAM.CONSUMER.DELIVERIES.SEQUENCE.NUMBER.TIME.PENDING[.MORE]
DeliveryFacts parse_delivery(std::string_view reply) {
  const std::vector<std::string_view> tokens = split(reply, ".");
  if (!reply.starts_with("$JS.ACK.") || (tokens.size() != 9 && tokens.size() < 11)) reject(reply);
  const auto number = [&](std::size_t index) {
    const auto value = to_number(tokens[index + (tokens.size() == 9 ? 5 : 7)]);
    if (!value) reject(reply);
    return *value;
  };
  constexpr std::uint64_t latest = std::numeric_limits<std::int64_t>::max() / 2;
  return {number(0), number(1), Timestamp(std::chrono::nanoseconds(std::min(number(2), latest))), number(3)};
}

void put_publish(Bytes& out, std::string_view subject, std::string_view reply, ByteView payload) {
  put_bytes(out, as_bytes(fmt::format("PUB {} {}{}{}\r\n", subject, reply, reply.empty() ? "" : " ", payload.size())));
  put_bytes(out, payload);
  put_bytes(out, as_bytes(line_end));
}

}  // namespace lem::broker
