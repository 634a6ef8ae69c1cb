#include "server/net/capacity.hpp"

#include <algorithm>

namespace lem::server {
namespace {

constexpr std::size_t most_http = 256;
constexpr std::size_t most_refusals = 64;

std::size_t reserved(const DescriptorUse& use) {
  // A file and a folder for each of the journal's two threads, which also keep the notes, and a file for queries.
  constexpr std::size_t for_files = 5;
  constexpr std::size_t for_reloads = 4;
  constexpr std::size_t for_look_ups = 2;
  constexpr std::size_t for_broker = 4;
  constexpr std::size_t for_signals = 2;
  constexpr std::size_t for_a_loop = 3;      // epoll, a timer and a wake-up; UDP has a loop of its own
  constexpr std::size_t for_a_listener = 2;  // itself, and a newcomer that has no place yet
  return use.at_start + for_files + for_reloads + for_look_ups + for_broker + for_signals + Capacity::displaced +
         for_a_loop * (use.threads + 1) + for_a_listener * use.listeners;
}

}  // namespace

Capacity plan_capacity(std::size_t max_connections, std::size_t descriptor_limit, const DescriptorUse& use) {
  constexpr std::size_t one_of_each = 4;
  const std::size_t room = std::max(descriptor_limit, reserved(use) + one_of_each) - reserved(use);
  const std::size_t http = std::min(std::clamp<std::size_t>(room / 16, 8, most_http), room / 3);
  const std::size_t refusals = std::clamp<std::size_t>(room / 32, 1, most_refusals);
  const std::size_t data_and_dials = room - http - refusals;
  const std::size_t data = data_and_dials - std::min(use.dials, data_and_dials - 1);
  return {std::min(max_connections, data), http, refusals, data_and_dials};
}

std::size_t descriptors_for(std::size_t max_connections, const DescriptorUse& use) {
  return reserved(use) + use.dials + max_connections + most_http + most_refusals;
}

}  // namespace lem::server
