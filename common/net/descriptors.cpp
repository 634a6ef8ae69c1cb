#include "common/net/descriptors.hpp"

#include <fcntl.h>

#include <algorithm>
#include <climits>

namespace lem::net {

std::size_t descriptor_limit() {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_NOFILE, &limit);
  return std::min<rlim_t>(limit.rlim_cur, INT_MAX);
}

// This needs no /proc. Descriptors are given out from the bottom, so high ones are rare enough to pass over.
std::size_t open_descriptors() {
  const auto end = static_cast<int>(std::min<std::size_t>(descriptor_limit(), 4096));
  std::size_t count = 0;
  for (int number = 0; number < end; ++number) count += fcntl(number, F_GETFD) != -1 ? 1 : 0;
  return count;
}

}  // namespace lem::net
