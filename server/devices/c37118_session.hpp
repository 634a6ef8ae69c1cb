#pragma once

#include "server/devices/prompter.hpp"
#include "server/net/session.hpp"

namespace lem::server {

/// A C37.118 device that can be given commands: one that we dialled, over TCP or UDP, or one that connected to us.
class C37118Session final : public Session {
 public:
  /// Simple devices take one command from each read, so the next waits for an answer, or else this long.
  static constexpr std::chrono::milliseconds command_pause{250};
  static constexpr std::size_t max_ids = 256;
  static constexpr std::ptrdiff_t max_unconfigured = 4;

  C37118Session(DeviceDirectory& directory, std::shared_ptr<const IngestConfig> ingest, Peer peer, Instant now);
  C37118Session(const C37118Session&) = delete;
  C37118Session& operator=(const C37118Session&) = delete;
  ~C37118Session() override;

  void receive(ByteView bytes, Instant now) override { receive_batch(bytes, now); }
  void receive_batch(ByteView bytes, ArrivalSpan arrival) override;
  [[nodiscard]] Duration batching() const override;
  void end_of_input() override;
  /// Gives at most one command.
  Instant poll(Bytes& out, Instant now) override;
  Instant check_timeouts(Instant now) override;
  void explain(const Error& /*error*/, Bytes& /*out*/) override {}
  void shut_down() override { stopping_ = true; }
  [[nodiscard]] bool done() const override { return done_; }
  [[nodiscard]] Standing standing() const override { return standing_; }
  [[nodiscard]] bool healthy() const override { return last_data() != Instant{}; }

 private:
  Prompter* prompter_for(c37118::IdCode id, bool brings_config);
  void take_frames(ArrivalSpan arrival);
  void prompt(Bytes& out, Instant now);
  [[nodiscard]] Instant last_data() const;
  /// What may be why no data has come, to follow another sentence; or empty.
  [[nodiscard]] std::string likely_cause() const;

  DeviceDirectory& directory_;
  std::shared_ptr<const IngestConfig> ingest_;
  Peer peer_;
  Instant connected_;
  Instant last_received_;
  c37118::Splitter splitter_;
  std::map<c37118::IdCode, Prompter> prompters_;
  c37118::IdCode last_prompted_{};
  bool awaits_answer_ = false;
  Instant next_command_{};
  std::string known_cause_;  ///< of frames that were not taken
  Standing standing_ = Standing::stranger;
  bool fell_silent_ = false;
  bool stopping_ = false;
  bool done_ = false;
};

}  // namespace lem::server
