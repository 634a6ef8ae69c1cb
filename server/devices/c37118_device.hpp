#pragma once

#include "proto/c37118/decoder.hpp"
#include "server/base/lock_order.hpp"
#include "server/devices/known_devices.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// The time of three frames, in which a device that sends `rate` a second must have been heard.
[[nodiscard]] inline Duration silence_for(double rate) {
  return rate > 0 ? std::chrono::duration_cast<Duration>(std::chrono::duration<double>(3 / rate)) : Duration{};
}

/// One C37.118 sender, whose PMUs feed a stream each. Its frames may come over TCP and UDP at once. Thread-safe.
class C37118Device {
 public:
  struct State {
    bool wants_config = true;
    bool configured = false;
    double rate = 0;
    Instant last_frame{};
    Instant last_data{};
  };

  /// `stream` is the name that the configuration gives, if it gives one.
  C37118Device(const Intake& intake, KnownDevices& known_devices, DeviceKey key, net::Address peer, std::string stream);

  /// Takes the configuration for its IDCODE from among `frames`, until the device sends one itself.
  void assume(ByteView frames);
  /// The rows reach the streams at the next `flush`.
  void add(const c37118::Frame& frame, Instant now);
  /// `arrival` is when the earliest of those frames may have arrived.
  void flush(Instant arrival);
  /// See Decoder::give_up and Decoder::set_can_ask.
  void give_up();
  void set_can_ask(bool can_ask);
  /// Frees its streams until more data comes.
  void release();
  void count_bad_frames(std::uint64_t count);

  [[nodiscard]] State state() const;
  /// The least of its streams'; see Session::batching.
  [[nodiscard]] Duration batching() const;
  [[nodiscard]] const DeviceKey& key() const { return key_; }
  [[nodiscard]] std::uint16_t port() const { return peer_.port; }

 private:
  struct Feed {
    std::string wanted_name;
    Schema schema;
    std::optional<Lease> lease;
    Instant retry{};  ///< after a refusal
  };

  void on_config(const c37118::Config& config, ByteView frames) LEM_REQUIRES(mutex_);
  void on_rows(std::size_t pmu, const Rows& rows) LEM_REQUIRES(mutex_);
  void attach(std::size_t pmu) LEM_REQUIRES(mutex_);
  void count(Drop reason, std::uint64_t amount) LEM_REQUIRES(mutex_);

  const Intake intake_;
  KnownDevices& known_devices_;
  const DeviceKey key_;
  const net::Address peer_;
  const std::string stream_;
  mutable Mutex mutex_{LockOrder::device};
  c37118::Decoder decoder_ LEM_GUARDED_BY(mutex_);
  std::deque<Feed> feeds_ LEM_GUARDED_BY(mutex_);
  DeviceNote note_ LEM_GUARDED_BY(mutex_);
  Instant last_frame_ LEM_GUARDED_BY(mutex_){};
  Instant last_data_ LEM_GUARDED_BY(mutex_){};
  Instant arrival_ LEM_GUARDED_BY(mutex_){};
};

}  // namespace lem::server
