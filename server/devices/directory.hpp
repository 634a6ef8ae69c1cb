#pragma once

#include "server/base/lock_order.hpp"
#include "server/devices/c37118_device.hpp"

namespace lem::server {

using DevicePtr = std::shared_ptr<C37118Device>;

/// Tells which device a sender is. It owns none: a device lives while a session holds it. Thread-safe.
class DeviceDirectory {
 public:
  /// A device that has been silent for this long may have restarted, and be the one that now sends from another port.
  static constexpr std::chrono::seconds restart_time{3};

  DeviceDirectory(const Intake& intake, Storage& storage, Journal& journal)
      : intake_(intake), known_devices_(storage, journal, intake.limits.max_streams) {}

  /// A new device for a sender that came to us.
  [[nodiscard]] DevicePtr admit(const IngestConfig& ingest, const net::Address& sender, c37118::IdCode id, Instant now);
  /// A new device for one that we dialled and reached at `peer`.
  [[nodiscard]] DevicePtr dialled(const IngestConfig& ingest, const net::Address& peer, c37118::IdCode id);
  /// The dialled device that sends its data separately, from `host`; or null.
  [[nodiscard]] DevicePtr find_dialled(const std::string& host, c37118::IdCode id);
  [[nodiscard]] KnownDevices& known_devices() { return known_devices_; }
  [[nodiscard]] const Intake& intake() const { return intake_; }

 private:
  [[nodiscard]] std::uint16_t choose_slot(const net::Address& sender, c37118::IdCode id, Instant now)
      LEM_REQUIRES(mutex_);

  const Intake intake_;
  KnownDevices known_devices_;
  Mutex mutex_{LockOrder::device_directory};
  std::map<DeviceKey, std::weak_ptr<C37118Device>> admitted_ LEM_GUARDED_BY(mutex_);
  std::map<DeviceKey, std::weak_ptr<C37118Device>> dialled_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
