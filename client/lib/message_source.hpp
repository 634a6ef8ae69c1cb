#pragma once

#include "client/lib/endpoint.hpp"
#include "proto/native/messages.hpp"

namespace lem::client {

/// Where a subscriber's messages come from: one daemon, or a fleet's broker. It reconnects by itself.
class MessageSource {
 public:
  virtual ~MessageSource() = default;

  /// The next message, or nothing at `deadline` or sooner. A frame's bytes last until the next call.
  virtual std::optional<native::Message> next(Instant deadline) = 0;
  /// Sends what the other side needs to hear now and then, and reads nothing.
  virtual void keep_alive() {}
  /// Whether the subscription stands.
  [[nodiscard]] virtual bool ready() const = 0;
  [[nodiscard]] virtual std::uint64_t bytes_received() const = 0;
};

}  // namespace lem::client
