#pragma once

#include <functional>

#include "proto/c37118/config.hpp"

namespace lem::pdc {

/// What one peer has asked of one station.
struct Conversation {
  bool data_on = false;
  std::vector<c37118::Command> unanswered;  ///< each at most once
};

/// A PMU's side of the C37.118 commands, without sockets.
class Station {
 public:
  Station(c37118::IdCode id, std::string header) : id_(id), header_(std::move(header)) {}

  void configure(c37118::Config config) { config_ = std::move(config); }
  [[nodiscard]] bool configured() const { return config_.has_value(); }

  /// Notes a command. Frames of other types or IDCODEs, and unknown commands, are ignored.
  void hear(const c37118::Frame& frame, Conversation& talk) const;
  /// Gives `send` a frame for each request. Those for a configuration stay in `talk` until there is one.
  void answer(Conversation& talk, Timestamp now, const std::function<void(ByteView)>& send) const;

 private:
  c37118::IdCode id_;
  std::string header_;
  std::optional<c37118::Config> config_;
};

}  // namespace lem::pdc
