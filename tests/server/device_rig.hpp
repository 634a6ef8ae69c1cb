#pragma once

#include "proto/c37118/data.hpp"
#include "server/devices/c37118_datagrams.hpp"
#include "server/devices/c37118_session.hpp"
#include "server/status/report.hpp"
#include "tests/server/rig.hpp"

namespace lem::server {

using c37118::Command;
using c37118::FrameType;
using c37118::IdCode;

inline constexpr const char* dialling = "[[ingest]]\nprotocol = 'c37118'\nconnect = 'tcp://127.0.0.1'\nidcode = 7\n";
inline constexpr const char* accepting = "[[ingest]]\nprotocol = 'c37118'\nlisten = 'tcp://127.0.0.1'\n";
inline constexpr const char* listening = "[[ingest]]\nprotocol = 'c37118'\nlisten = 'udp://127.0.0.1'\n";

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

/// The stamp of a 50 Hz device's frame with this number.
inline c37118::FrameTime frame_time(std::uint32_t number) {
  return {1'700'000'000 + number / 50, number % 50 * 20'000};
}

/// What a PMU puts into a frame. The analogs and DFREQ are all `tag`.
struct Reading {
  double volts = 7200;
  double tag = 0;
  Status status = 0;
  double degrees = 10;
  double hertz = 60;
};

/// A frame with one reading for each PMU.
inline Bytes data_frame(const c37118::Config& config, const std::vector<Reading>& readings, c37118::FrameTime time) {
  Bytes body;
  for (std::size_t i = 0; i < config.pmus.size(); ++i) {
    const Reading& reading = readings.at(i);
    std::vector<double> values;
    while (values.size() < 2 * config.pmus[i].phasors.size())
      values.insert(values.end(), {reading.volts, reading.degrees});
    values.push_back(reading.hertz);
    values.resize(values.size() + 1 + config.pmus[i].analogs.size() + config.pmus[i].digital_words, reading.tag);
    put_block(body, config.pmus[i], reading.status, values);
  }
  Bytes out;
  put_frame(out, FrameType::data, config.id, time, body);
  return out;
}

/// Frames `first` to `first + count` of a 50 Hz device, whose magnitudes count them.
inline Bytes data_frames(const c37118::Config& config, std::uint32_t first, std::uint32_t count, Status status = 0) {
  Bytes out;
  for (std::uint32_t i = first; i < first + count; ++i) {
    put_bytes(out, data_frame(config, i, frame_time(i), status));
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
    if (open_port != nullptr) open_port->tick(now + 50ms);
    advance(1s);
    return listener.rows(stream);
  }

  std::vector<std::string> names() {
    std::vector<std::string> all;
    for (const auto& stream : streams.all()) all.push_back(stream->name());
    return all;
  }

  StreamReport report(const std::string& stream) {
    return report_on(*streams.find(stream), Rights::everything(), now, wall);
  }
  std::uint64_t dropped(const std::string& stream, Drop reason) {
    return report(stream).facts.meter.counts.drops[reason];
  }

  /// Lets the journal's reader thread write the notes of devices.
  void write_notes() {
    while (journal.read_step()) {
    }
  }

  C37118Datagrams* open_port = nullptr;  ///< whose batch of rows `rows` waits for
  DeviceDirectory directory{intake(), *disk, journal};
  Listener listener{*this, native::Subscribe{{"*"}, true}};
};

/// The rig's UDP port.
struct Port : C37118Datagrams {
  explicit Port(DeviceRig& daemon) : C37118Datagrams(daemon.directory, daemon.config.ingest), rig(daemon) {
    rig.open_port = this;
  }
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  ~Port() override { rig.open_port = nullptr; }

  DeviceRig& rig;
};

inline net::Address sender(const char* host, std::uint16_t port) {
  return {net::Scheme::udp, host, port};
}

/// The device's end of a connection, under the [[ingest]] with the index `section`.
struct Wire {
  explicit Wire(DeviceRig& daemon, std::size_t section = 0, const char* host = "127.0.0.1")
      : rig(daemon),
        session(rig.directory, std::make_shared<IngestConfig>(rig.config.ingest.at(section)),
                {{net::Scheme::tcp, host, 4000}, [] {}}, rig.now) {}

  void send(ByteView bytes) { session.receive(bytes, rig.now); }

  /// What one write holds, which must be at most one command.
  std::optional<Command> command() {
    Bytes out;
    session.poll(out, rig.now);
    if (out.empty()) return std::nullopt;
    EXPECT_EQ(out.size(), c37118::command_size);
    return c37118::Frame(out).command();
  }

  /// Those that are sent while `duration` passes.
  std::vector<Command> commands(Duration duration = 500ms) {
    std::vector<Command> found;
    for (const Instant end = rig.now + duration; rig.now < end; rig.advance(50ms)) {
      if (const auto one = command()) found.push_back(*one);
    }
    return found;
  }

  /// Gives its configuration as a device that also has CFG-3 does.
  void open(const c37118::Config& config) {
    send(config_frame(config));
    send(config_frame(config, FrameType::cfg3));
  }

  DeviceRig& rig;
  C37118Session session;
};

}  // namespace lem::server
