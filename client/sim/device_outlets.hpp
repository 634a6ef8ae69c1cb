#pragma once

#include "client/pdc/server.hpp"
#include "client/sim/outlets.hpp"

// Outlets that speak as real devices do. Each throws for a fleet that its protocol cannot carry.
namespace lem::sim {

struct C37118Options {
  pdc::ServerOptions server;
  c37118::Format format;
  std::size_t frames_per_write = 1;
};

/// A PMU for each device, with the phasors L1 to C3. Rows that nobody takes are lost, as a real one's are.
[[nodiscard]] std::unique_ptr<Outlet> c37118_outlet(const C37118Options& options, const std::string& name,
                                                    const FleetOptions& fleet);

struct UpmuOptions {
  bool extended = false;
  std::chrono::seconds file_length{120};
};

/// Each device pushes files under its name as serial number, and keeps each until it is acknowledged. The fleet waits
/// while a device has two files outstanding. A last incomplete second is left out.
[[nodiscard]] std::unique_ptr<Outlet> upmu_outlet(const ConnectOptions& connect, const UpmuOptions& options,
                                                  const std::string& name, const FleetOptions& fleet);
/// One device's records as a .dat file.
[[nodiscard]] std::unique_ptr<Outlet> dat_outlet(const std::string& path, const formats::OutputOptions& output,
                                                 bool extended, const FleetOptions& fleet);

}  // namespace lem::sim
