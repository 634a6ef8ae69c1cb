#pragma once

#include <optional>
#include <string_view>

#include "lem/codec.hpp"
#include "proto/native/messages.hpp"

namespace lem::native {

/// The first bytes in each direction of a connection, and of every datagram.
inline constexpr std::string_view magic = "LEMS";

/// The longest message that a daemon reads, and that a client reads.
inline constexpr std::size_t max_client_message = std::size_t{4} << 20U;
inline constexpr std::size_t max_greeting = std::size_t{1} << 20U;
inline constexpr std::size_t max_daemon_message = max_snapshot_bytes + (std::size_t{1} << 20U);

void put_magic(Bytes& out);
void put_message(Bytes& out, const Message& message);
/// `put_message` for a frame, without building a Message.
void put_frame(Bytes& out, Handle handle, ByteView frame);

/// Splits one direction of a connection into messages, however its bytes arrive. Memory grows with the bytes
/// received, never with a length that they merely claim.
class MessageReader {
 public:
  explicit MessageReader(std::size_t max_message) : max_message_(max_message) {}

  void feed(ByteView bytes);
  /// The next whole message. A FrameMessage's bytes last until the next `feed`. Throws for bad bytes.
  [[nodiscard]] std::optional<Message> next();
  /// Whether the input so far ends inside a message.
  [[nodiscard]] bool mid_message() const { return used_ < buffer_.size(); }

 private:
  bool read_magic();

  std::size_t max_message_;
  Bytes buffer_;
  std::size_t used_ = 0;
  bool greeted_ = false;
};

}  // namespace lem::native
