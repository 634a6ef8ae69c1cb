#pragma once

#include <sys/resource.h>

namespace lem::net {

/// Allows as many open files as the system does. Each connection is one, and the usual soft limit is 1024.
inline void raise_descriptor_limit() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

}  // namespace lem::net
