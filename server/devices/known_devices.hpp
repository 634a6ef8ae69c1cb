#pragma once

#include <map>

#include "proto/c37118/frame.hpp"
#include "server/base/lock_order.hpp"
#include "server/journal/journal.hpp"

namespace lem::server {

/// One C37.118 sender. `slot` parts those that share a host and an IDCODE.
struct DeviceKey {
  std::string host;
  c37118::IdCode id{};
  std::uint16_t slot = 0;

  bool operator==(const DeviceKey&) const = default;
  std::strong_ordering operator<=>(const DeviceKey&) const = default;
};

struct DeviceNote {
  std::uint16_t port = 0;
  Bytes config_frames;
  std::vector<std::pair<std::string, std::string>>
      streams;  ///< for each PMU: the name it asked for, and the one it got

  bool operator==(const DeviceNote&) const = default;
};

/// What is remembered of devices across restarts: the last configuration, which a UDP device may never send again, and
/// the names of their streams, which must not change hands. Thread-safe, and never waits for the disk.
class KnownDevices {
 public:
  /// Past `capacity`, the note that was written longest ago goes.
  KnownDevices(Storage& storage, Journal& journal, std::size_t capacity);

  [[nodiscard]] std::optional<DeviceNote> find(const DeviceKey& key) const;
  void put(const DeviceKey& key, DeviceNote note);
  /// Writes what a failing disk did not take.
  void retry();
  /// Whether a device other than `key` has a stream of this name.
  [[nodiscard]] bool names_another(const std::string& stream, const DeviceKey& key) const;

 private:
  struct Entry {
    DeviceNote note;
    std::uint64_t file = 0;
  };

  void load(std::uint64_t file, ByteView bytes) LEM_REQUIRES(mutex_);
  void write_changes();

  Storage& storage_;
  Journal& journal_;
  std::size_t capacity_;
  mutable Mutex mutex_{LockOrder::known_devices};
  std::map<DeviceKey, Entry> entries_ LEM_GUARDED_BY(mutex_);
  std::uint64_t next_file_ LEM_GUARDED_BY(mutex_) = 1;
  std::map<std::uint64_t, Bytes> to_write_ LEM_GUARDED_BY(mutex_);
  std::vector<std::uint64_t> to_remove_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
