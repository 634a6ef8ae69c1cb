#include "client/sim/fleet.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <thread>

namespace lem::sim {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

void Outlet::idle(Clock::time_point until) {
  std::this_thread::sleep_until(until);
}

std::uint64_t run_fleet(const FleetOptions& options, Outlet& outlet, const std::function<bool()>& stop) {
  constexpr std::uint64_t largest_batch = 1024;
  std::vector<Device> devices;
  devices.reserve(options.devices);
  for (Device::Options device = options.device; devices.size() < options.devices; ++device.index) {
    devices.emplace_back(device);
  }
  const std::uint64_t total = options.rows.value_or(std::numeric_limits<std::uint64_t>::max());
  const double rows_per_second = options.device.rate * options.speed;
  const Clock::time_point start =
      Clock::now() + (options.live ? options.device.start - std::chrono::system_clock::now() : Clock::duration{});
  Rows rows;
  std::uint64_t sent = 0;
  while (sent < total && !stop()) {
    std::uint64_t count = std::min(largest_batch, total - sent);
    if (std::isfinite(rows_per_second)) {
      const auto due = start + std::chrono::ceil<Clock::duration>(Seconds(static_cast<double>(sent) / rows_per_second));
      outlet.idle(std::min(due, Clock::now() + std::chrono::milliseconds(100)));
      const double late = Seconds(Clock::now() - due).count() * rows_per_second;
      if (late < 0) continue;
      count = std::min(count, 1 + static_cast<std::uint64_t>(std::min<double>(late, largest_batch)));
    } else {
      outlet.idle(Clock::now());
    }
    for (std::size_t i = 0; i < devices.size(); ++i) {
      devices[i].generate(count, rows);
      outlet.send(i, devices[i], rows);
    }
    sent += count;
  }
  outlet.finish();
  return sent;
}

}  // namespace lem::sim
