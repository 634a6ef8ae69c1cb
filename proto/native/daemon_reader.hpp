#pragma once

#include <map>

#include "proto/native/framing.hpp"

namespace lem::native {

/// Reads what a daemon sends on one connection, and joins its parts into the messages that they hold.
class DaemonReader {
 public:
  void feed(ByteView bytes) { outer_.feed(bytes); }
  /// The next whole message, which is never a Part. A FrameMessage's bytes last until the next call of either function.
  /// Throws for bad bytes.
  [[nodiscard]] std::optional<Message> next();

 private:
  void add(const Part& part);

  MessageReader outer_{max_daemon_message};
  std::optional<MessageReader> joined_;
  std::map<Handle, Bytes> begun_;
  std::size_t begun_bytes_ = 0;
};

}  // namespace lem::native
