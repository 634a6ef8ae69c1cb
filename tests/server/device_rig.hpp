#pragma once

#include "proto/c37118/data.hpp"
#include "server/devices/c37118_session.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {

using c37118::Command;
using c37118::FrameType;
using c37118::IdCode;

inline c37118::Config pmu_config(const std::string& station = "SUB A", IdCode id = IdCode{7}, std::size_t phasors = 1) {
  return {id, 1'000'000, {{station, id, {}, std::vector<c37118::Phasor>(phasors, {"VA"})}}, 50};
}

inline Bytes config_frame(const c37118::Config& config, FrameType type = FrameType::cfg2) {
  Bytes out;
  put_config(out, type, config, {});
  return out;
}

/// A data frame in which every phasor's magnitude is `magnitude`.
inline Bytes data_frame(const c37118::Config& config, double magnitude, c37118::FrameTime time, Status status = 0) {
  Bytes body;
  for (const c37118::Pmu& pmu : config.pmus) {
    put_block(body, pmu, status, std::vector<double>(schema_of(pmu).channels.size(), magnitude));
  }
  Bytes out;
  put_frame(out, FrameType::data, config.id, time, body);
  return out;
}

/// Frames `first` to `first + count` of a 50 Hz device, whose magnitudes count them.
inline Bytes data_frames(const c37118::Config& config, std::uint32_t first, std::uint32_t count, Status status = 0) {
  Bytes out;
  for (std::uint32_t i = first; i < first + count; ++i) {
    put_bytes(out, data_frame(config, i, {1'700'000'000 + i / 50, i % 50 * 20'000}, status));
  }
  return out;
}

inline std::vector<double> counting(std::size_t count, double first = 0) {
  std::vector<double> values(count);
  for (double& value : values) value = first++;
  return values;
}

/// A rig whose subscriber takes the originals of every stream.
struct DeviceRig : Rig {
  using Rig::Rig;

  const Rows& rows(const std::string& stream) {
    advance(1s);
    return listener.rows(stream);
  }

  DeviceDirectory directory{intake(), *disk, journal};
  Listener listener{*this, native::Subscribe{{"*"}, true}};
};

}  // namespace lem::server
