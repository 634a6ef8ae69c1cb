#pragma once

#include <string>

#include "proto/fleet/batch.hpp"
#include "proto/native/messages.hpp"

namespace lem::client {

/// How far one stream's batches in a broker have come, for ending a window.
class FleetProgress {
 public:
  /// Counts silence from `since`, until a message comes.
  FleetProgress(native::Window window, Timestamp since) : window_(window), stored_(since) {}

  void add(const fleet::Part& part, Timestamp stored);

  [[nodiscard]] bool has_passed() const { return has_crossed_ || (latest_ && is_past(*latest_)); }
  /// The broker cannot say whether a gateway has more to come, so this is all that can end a window early.
  [[nodiscard]] bool is_silent(Timestamp now, std::chrono::milliseconds max_latency) const;
  /// What the user must know of a window that ends with the stream silent.
  [[nodiscard]] std::string silence_notice(const std::string& stream) const;

 private:
  [[nodiscard]] bool is_past(Timestamp latest) const;

  native::Window window_;
  bool has_crossed_ = false;          ///< from before the window's end, and no later batch was inside the window
  std::optional<Timestamp> latest_;   ///< of its last batch whose stamps are believable
  std::optional<Timestamp> claimed_;  ///< by its last batch of all
  Timestamp stored_;
};

}  // namespace lem::client
