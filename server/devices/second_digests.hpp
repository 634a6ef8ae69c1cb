#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

namespace lem::server {

/// A checksum of what a device has sent for each of its latest seconds, which tells a resend from a clock that has
/// stepped back. It takes no memory until it is used.
class SecondDigests {
 public:
  /// False if `second` is remembered with another digest. The first digest stays.
  bool claim(std::chrono::sys_seconds second, std::uint32_t digest) {
    constexpr std::size_t remembered = 16'384;  // four and a half hours
    slots_.resize(remembered);
    const auto number = static_cast<std::uint32_t>(second.time_since_epoch().count());
    Slot& slot = slots_[number % remembered];
    if (slot.second != number) slot = {number, digest};
    return slot.digest == digest;
  }

 private:
  struct Slot {
    std::uint32_t second = 0;
    std::uint32_t digest = 0;
  };

  std::vector<Slot> slots_;
};

}  // namespace lem::server
