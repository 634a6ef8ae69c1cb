#pragma once

#include "proto/c37118/decoder.hpp"
#include "server/devices/pmu_feed.hpp"

namespace lem::server {

/// The frames of one IDCODE from one sender, with a feed for each of their PMUs. They may come over TCP and UDP at
/// once. Thread-safe.
class C37118Device {
 public:
  struct State {
    bool wants_config = true;
    bool configured = false;
    bool awaits_cfg3 = false;
    bool has_cfg3 = false;  ///< its configuration is one
    bool has_cfg2 = false;  ///< one has come for the present data
    double rate = 0;
    std::uint32_t time_base = 1;
    Instant last_frame{};
    Instant last_data{};
  };

  /// `wake` is called when `flush` or a command has become due earlier than was known. It may be empty.
  C37118Device(DeviceDirectory& directory, const IngestConfig& ingest, const net::Address& peer, c37118::IdCode id,
               std::function<void()> wake = {});

  /// Takes the configuration for its IDCODE from among `frames`, until the device sends one itself.
  void assume(ByteView frames);
  /// The rows reach the streams at the next `flush`.
  void add(const c37118::Frame& frame, ArrivalSpan arrival);
  /// Passes on the rows, does what else is due, and returns when to be called again.
  Instant flush(Instant now);
  /// See Decoder::give_up, Decoder::set_can_ask and Decoder::set_expects_cfg3.
  void give_up();
  void set_can_ask(bool can_ask);
  void set_expects_cfg3(bool expects);
  /// Passes on all that waits and frees its streams. Later frames are ignored.
  void close();
  void count_bad_frames(std::uint64_t count);

  [[nodiscard]] State state() const;
  [[nodiscard]] bool has_config(const c37118::Config& config) const;
  /// The least of its streams'; see Session::batching.
  [[nodiscard]] Duration batching() const;
  [[nodiscard]] const Route& route() const { return link_.route; }

 private:
  void take(const c37118::Frame& frame) LEM_REQUIRES(mutex_);
  void on_config(const c37118::Config& config) LEM_REQUIRES(mutex_);
  void remember_config() LEM_REQUIRES(mutex_);
  void settle_feeds() LEM_REQUIRES(mutex_);
  [[nodiscard]] bool level_is_shared(const PmuFeed& feed) const LEM_REQUIRES(mutex_);
  void count(Drop reason, std::uint64_t amount) LEM_REQUIRES(mutex_);

  DeviceDirectory& directory_;
  const Link link_;
  const std::optional<c37118::Command> ask_for_;
  const std::function<void()> wake_;
  mutable Mutex mutex_{LockOrder::device};
  c37118::Decoder decoder_ LEM_GUARDED_BY(mutex_);
  std::vector<std::unique_ptr<PmuFeed>> feeds_ LEM_GUARDED_BY(mutex_);
  bool has_new_config_ LEM_GUARDED_BY(mutex_) = false;
  Instant last_frame_ LEM_GUARDED_BY(mutex_){};
  Instant last_data_ LEM_GUARDED_BY(mutex_){};
  Instant now_ LEM_GUARDED_BY(mutex_){};
  ArrivalSpan arrival_ LEM_GUARDED_BY(mutex_);  ///< of the last data frame
  Instant due_ LEM_GUARDED_BY(mutex_) = never;
  bool asking_ LEM_GUARDED_BY(mutex_) = false;
  bool told_of_fraction_ LEM_GUARDED_BY(mutex_) = false;
  bool closed_ LEM_GUARDED_BY(mutex_) = false;
};

/// Logs and returns the number of frames that `splitter` has had to skip since the last call. `cause` is set if it is
/// known.
std::uint64_t report_faults(c37118::Splitter& splitter, const net::Address& sender, std::string* cause = nullptr);

}  // namespace lem::server
