#include "proto/native/framing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <limits>

#include "core/base/bytes.hpp"
#include "core/base/text.hpp"

namespace lem::native {
namespace {

constexpr std::size_t max_length_bytes = 5;
constexpr std::uint8_t tls_handshake = 0x16;
constexpr std::uint8_t tls_alert = 0x15;

}  // namespace

void put_magic(Bytes& out) {
  put_bytes(out, as_bytes(magic));
}

void put_frame(Bytes& out, Handle handle, ByteView frame) {
  const auto number = static_cast<std::uint32_t>(handle);
  put_varint(out, frame.size() + (std::bit_width(number) + 6) / 7);
  put_varint(out, number);
  put_bytes(out, frame);
}

void put_message(Bytes& out, const Message& message) {
  if (const auto* frame = std::get_if<FrameMessage>(&message)) {
    put_frame(out, frame->handle, frame->bytes);
    return;
  }
  Bytes body;
  if (!std::holds_alternative<Heartbeat>(message)) {
    body.push_back(0);
    put_control(body, message);
  }
  put_sized(out, body);
}

void MessageReader::feed(ByteView bytes) {
  buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(used_));
  used_ = 0;
  put_bytes(buffer_, bytes);
}

bool MessageReader::read_magic() {
  const std::string_view start = as_text(buffer_).substr(0, magic.size());
  if (!magic.starts_with(start)) {
    const bool tls = buffer_[0] == tls_handshake || buffer_[0] == tls_alert;
    throw Error(ErrorKind::foreign, tls ? "the peer speaks TLS, but this side does not"
                                        : fmt::format("the peer does not speak lemstream's protocol: it began with {}",
                                                      quote(as_text(buffer_).substr(0, 12))));
  }
  greeted_ = start.size() == magic.size();
  if (greeted_) used_ = magic.size();
  return greeted_;
}

std::optional<Message> MessageReader::next() {
  if (!greeted_ && !read_magic()) return std::nullopt;
  const ByteView rest = ByteView(buffer_).subspan(used_);
  const ByteView head = rest.first(std::min(rest.size(), max_length_bytes));
  if (std::ranges::all_of(head, [](std::uint8_t byte) { return byte >= 0x80; })) {
    if (head.size() < max_length_bytes) return std::nullopt;
    throw Error(ErrorKind::too_large, fmt::format("a message is longer than the limit of {} bytes", max_message_));
  }
  ByteReader reader(rest, "a message");
  const std::uint64_t length = reader.varint();
  if (length > max_message_) {
    throw Error(ErrorKind::too_large,
                fmt::format("a message of {} bytes is longer than the limit of {}", length, max_message_));
  }
  if (length > reader.remaining()) return std::nullopt;
  ByteReader body(reader.take(length), "a message");
  used_ = buffer_.size() - reader.remaining();
  if (length == 0) return Heartbeat{};
  const auto handle = static_cast<std::uint32_t>(body.varint(std::numeric_limits<std::uint32_t>::max(), "handle"));
  if (handle == 0) return parse_control(body.rest());
  return FrameMessage{Handle{handle}, body.rest()};
}

}  // namespace lem::native
