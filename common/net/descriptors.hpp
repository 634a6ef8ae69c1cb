#pragma once

#include <sys/resource.h>

#include <cstddef>

namespace lem::net {

/// Allows as many open files as the system does. Each connection is one, and the usual soft limit is 1024.
inline void raise_descriptor_limit() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

/// How many files this process may have open.
[[nodiscard]] std::size_t descriptor_limit();
/// How many it has open.
[[nodiscard]] std::size_t open_descriptors();

}  // namespace lem::net
