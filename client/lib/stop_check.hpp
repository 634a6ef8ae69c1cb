#pragma once

#include <chrono>
#include <functional>
#include <utility>

#include "lem/error.hpp"

namespace lem::client {

/// A caller's ConnectOptions::should_stop, which may be null.
class StopCheck {
 public:
  explicit StopCheck(std::function<bool()> should_stop) : should_stop_(std::move(should_stop)) {}

  /// The longest that a wait may last between two checks.
  [[nodiscard]] std::chrono::milliseconds interval() const {
    return std::chrono::milliseconds(should_stop_ ? 100 : 1000);
  }
  [[nodiscard]] bool is_wanted() const { return should_stop_ && should_stop_(); }
  void throw_if_wanted() const {
    if (is_wanted()) throw Error(ErrorKind::io, "stopped waiting, as the caller asked");
  }

 private:
  std::function<bool()> should_stop_;
};

}  // namespace lem::client
