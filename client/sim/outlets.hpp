#pragma once

#include <memory>

#include "client/formats/base/output.hpp"
#include "client/sim/fleet.hpp"
#include "lem/connect.hpp"

namespace lem::sim {

/// `name` for a lone device; in a fleet, `name-001` and so on.
[[nodiscard]] std::string device_name(const std::string& name, std::size_t device, std::size_t devices);

/// One device's rows as a file, in the format that the path implies.
[[nodiscard]] std::unique_ptr<Outlet> file_outlet(const std::string& path, const formats::OutputOptions& options);
/// A native publisher for each device.
[[nodiscard]] std::unique_ptr<Outlet> native_outlet(const ConnectOptions& connect, const std::string& name,
                                                    const FleetOptions& fleet);

}  // namespace lem::sim
