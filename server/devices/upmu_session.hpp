#pragma once

#include "proto/upmu/record.hpp"
#include "server/base/progress.hpp"
#include "server/devices/second_digests.hpp"
#include "server/net/session.hpp"
#include "server/streams/intake.hpp"

namespace lem::server {

/// A µPMU that pushes its finished files. It deletes each one on our acknowledgement, which therefore waits until all
/// the file's rows are durable. Records are taken as they arrive, so no file is held whole.
class UpmuSession final : public Session {
 public:
  /// The link is silent between files, and for four minutes before the first one or after a backlog. A message that
  /// has begun is held to `handshake_timeout` for its head and names, and to `idle_timeout` for its records.
  static constexpr std::chrono::minutes silence{15};

  UpmuSession(const Intake& intake, SecondDigests& digests, std::shared_ptr<const IngestConfig> ingest, Peer peer,
              Instant now)
      : intake_(intake), digests_(digests), ingest_(std::move(ingest)), peer_(std::move(peer)), last_progress_(now) {}

  void receive(ByteView bytes, Instant now) override;
  Instant pause_input(Instant now) override;
  void end_of_input() override;
  Instant poll(Bytes& out, Instant now) override;
  Instant check_timeouts(Instant now) override;
  /// Closing without an answer is what makes the device send the file again.
  void explain(const Error& /*error*/, Bytes& /*out*/) override {}
  void shut_down() override { stopping_ = true; }
  [[nodiscard]] bool done() const override { return done_; }
  [[nodiscard]] Standing standing() const override { return lease_ ? Standing::established : Standing::stranger; }

 private:
  enum class Stage { head, names, records, saving };

  /// A file on its way in.
  struct File {
    upmu::MessageHead head;
    std::string path;
    std::string serial;
    std::size_t remaining = 0;
    std::string fault;  ///< why some of it could not be read
    std::vector<std::pair<SourceId, native::RowRange>> rows;
    std::optional<std::chrono::sys_seconds> last_second;
    bool by_content = false;  ///< its seconds have stopped being unique
  };

  [[nodiscard]] bool between_files() const { return stage_ == Stage::head && input_.empty(); }
  void parse(Instant now);
  /// Returns the bytes that it used, or 0 if it needs more.
  std::size_t step(ByteView input, Instant now);
  std::size_t take_record(ByteView input, Instant now);
  [[nodiscard]] std::pair<SourceId, std::uint64_t> number(ByteView bytes);
  void attach(SourceId source);

  const Intake intake_;
  SecondDigests& digests_;
  std::shared_ptr<const IngestConfig> ingest_;
  Peer peer_;
  Instant last_progress_;  ///< when a message began, its records got on, or it was answered
  Progress progress_;
  Bytes input_;
  Stage stage_ = Stage::head;
  File file_;
  upmu::Record record_;
  std::optional<Lease> lease_;
  std::tuple<SourceId, bool> attached_;
  bool stopping_ = false;
  bool done_ = false;
};

}  // namespace lem::server
