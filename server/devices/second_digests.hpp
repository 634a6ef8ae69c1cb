#pragma once

#include <chrono>
#include <map>
#include <vector>

#include "server/streams/stream.hpp"

namespace lem::server {

/// A checksum of what each µPMU's stream has been sent for its latest seconds, which tells a resend from a clock that
/// has stepped back. It outlives connections. Thread-safe.
class SecondDigests {
 public:
  /// False if `second` is remembered with another digest. The first digest stays.
  bool claim(const Stream& stream, std::chrono::sys_seconds second, std::uint32_t digest);
  /// Frees what it holds for streams that have gone.
  void tidy();

 private:
  struct Slot {
    std::uint32_t second = 0;
    std::uint32_t digest = 0;
  };

  Mutex mutex_;
  std::map<std::weak_ptr<const Stream>, std::vector<Slot>, std::owner_less<>> slots_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
