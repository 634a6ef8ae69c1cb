#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include "client/sim/device.hpp"

namespace lem::sim {

/// Where simulated devices send their rows.
class Outlet {
 public:
  virtual ~Outlet() = default;

  virtual void send(std::size_t device, const Device& state, const Rows& rows) = 0;
  /// Passes the time until the next rows are due. An outlet that must answer its peers does so here.
  virtual void idle(std::chrono::steady_clock::time_point until);
  /// Returns once all rows have been delivered.
  virtual void finish() = 0;
  [[nodiscard]] virtual std::uint64_t bytes_sent() const = 0;
  /// Of all devices together, where that can be fewer than they made.
  [[nodiscard]] virtual std::optional<std::uint64_t> rows_sent() const { return std::nullopt; }
};

struct FleetOptions {
  Device::Options device;  ///< of the first; the others follow by index
  std::size_t devices = 1;
  std::optional<std::uint64_t> rows;  ///< of each device
  /// Against real time; infinity for no waiting.
  double speed = 1;
  /// The first row is due once the wall clock has reached its timestamp, and not at once.
  bool live = false;
};

/// Runs devices in step until they have sent their rows or `stop` says so, and returns the rows of each.
std::uint64_t run_fleet(const FleetOptions& options, Outlet& outlet, const std::function<bool()>& stop);

}  // namespace lem::sim
