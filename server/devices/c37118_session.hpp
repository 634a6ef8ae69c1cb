#pragma once

#include "server/devices/directory.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// A C37.118 device that can be given commands: one that we dialled, over TCP or UDP, or one that connected to us.
class C37118Session final : public Session {
 public:
  /// How long each request waits for its answer before the next is tried.
  static constexpr std::chrono::seconds request_time{2};
  static constexpr std::size_t max_ids = 256;
  static constexpr std::ptrdiff_t max_unconfigured = 4;

  C37118Session(DeviceDirectory& directory, std::shared_ptr<const IngestConfig> ingest, Peer peer, Instant now);
  C37118Session(const C37118Session&) = delete;
  C37118Session& operator=(const C37118Session&) = delete;
  ~C37118Session() override;

  void receive(ByteView bytes, Instant now) override;
  [[nodiscard]] Duration batching() const override;
  void end_of_input() override;
  Instant poll(Bytes& out, Instant now) override;
  [[nodiscard]] std::size_t datagram_size(ByteView /*output*/) const override { return c37118::command_size; }
  Instant check_timeouts(Instant now) override;
  void explain(const Error& /*error*/, Bytes& /*out*/) override {}
  void shut_down() override { stopping_ = true; }
  [[nodiscard]] bool done() const override { return done_; }
  [[nodiscard]] bool healthy() const override { return last_data() != Instant{}; }

 private:
  /// The exchange with one IDCODE.
  struct Talk {
    DevicePtr device;
    bool opened = false;    ///< "data off" has been sent, or need not be
    unsigned requests = 0;  ///< for the configuration that is wanted now
    Instant next_request{};
    Instant next_data_on{};
  };

  Talk* talk_with(c37118::IdCode id, bool brings_config, Instant now);
  void take_frames(Instant now);
  Instant command(c37118::IdCode id, Talk& talk, Bytes& out, Instant now);
  [[nodiscard]] Instant last_data() const;

  DeviceDirectory& directory_;
  std::shared_ptr<const IngestConfig> ingest_;
  Peer peer_;
  Instant connected_;
  c37118::Splitter splitter_;
  std::map<c37118::IdCode, Talk> talks_;
  bool stopping_ = false;
  bool done_ = false;
};

}  // namespace lem::server
