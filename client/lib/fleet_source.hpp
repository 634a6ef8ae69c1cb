#pragma once

#include <map>

#include "client/lib/fleet_stream.hpp"
#include "client/lib/message_source.hpp"
#include "common/nats/broker.hpp"
#include "common/net/backoff.hpp"

namespace lem::client {

/// Subscribes through a fleet's broker. One reader takes all matching subjects in the broker's order. A stream whose
/// batch cannot be decoded yet is first replayed by itself, from its last snapshot.
class FleetSource final : public MessageSource {
 public:
  using Connect = std::function<std::unique_ptr<broker::Broker>()>;

  /// Each pattern is `GATEWAY/STREAM/CHANNEL`, of which the last parts may be left out.
  FleetSource(ConnectOptions options, std::string store, const std::vector<std::string>& patterns,
              native::Window window, Connect connect);

  /// Reads all that the broker has, and gives these streams from their cursors on. Comes before `next`.
  void resume(const std::vector<native::Cursor>& cursors);
  /// Ends a window at once if no stream matches.
  void wait_for_no_stream() { waits_for_streams_ = false; }

  std::optional<native::Message> next(Instant deadline) override;
  [[nodiscard]] bool ready() const override { return broker_ != nullptr; }
  [[nodiscard]] std::uint64_t bytes_received() const override { return bytes_; }

 private:
  struct Known {
    FleetStream stream;
    fleet::Assembler assembler;
    std::optional<Timestamp> latest;   ///< of its last batch whose stamps are believable
    std::optional<Timestamp> claimed;  ///< by its last batch of all
    Timestamp stored{};
    bool passed_over = false;  ///< batches before the window or the cursor were left out
    bool waiting = false;      ///< for a snapshot, since the broker has none that helps
  };

  /// One stream's messages from a snapshot up to the one that did not fit.
  struct Replay {
    Known* known;
    std::unique_ptr<broker::Reader> reader;
    std::uint64_t last_sequence;
    std::uint64_t first_wanted;
  };

  void connect();
  void advance(Instant deadline);
  void handle(const broker::Incoming& message);
  void begin_replay(Known& known, const std::string& subject, std::uint64_t sequence);
  void replay(const broker::Incoming& message);
  void take(Known& known, const fleet::Batch& batch, bool wanted);
  Known* find(const std::string& subject);
  [[nodiscard]] bool window_is_over() const;
  void lose(const Error& error);
  void notify(const std::string& text) const;

  ConnectOptions options_;
  std::string store_;
  std::vector<std::pair<std::string, std::string>> patterns_;  ///< the gateway's glob, and the rest
  std::string filter_;
  native::Window window_;
  Connect connect_;
  std::unique_ptr<broker::Broker> broker_;
  std::unique_ptr<broker::Reader> reader_;
  std::optional<Replay> replay_;
  std::optional<std::uint64_t> next_sequence_;  ///< absent until the first connection
  std::map<std::string, Known> streams_;
  std::optional<std::map<std::string, native::Position>> resumed_;
  bool waits_for_streams_ = true;
  Instant started_ = Clock::now();
  std::deque<Queued> queue_;
  Bytes frame_;
  net::Backoff backoff_{std::chrono::milliseconds(200), std::chrono::seconds(5)};
  std::optional<Instant> down_since_ = Clock::now();
  Instant retry_at_{};
  std::uint64_t bytes_ = 0;
};

}  // namespace lem::client
