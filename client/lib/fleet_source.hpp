#pragma once

#include <map>

#include "client/lib/fleet_history.hpp"
#include "client/lib/fleet_link.hpp"
#include "client/lib/fleet_progress.hpp"
#include "client/lib/fleet_stream.hpp"
#include "client/lib/message_source.hpp"

namespace lem::client {

/// Subscribes through a fleet's broker. One reader takes all matching subjects in the broker's order. A stream whose
/// snapshot lies further back is first replayed by itself.
class FleetSource final : public MessageSource {
 public:
  /// Each pattern is `GATEWAY/STREAM/CHANNEL`, of which the last parts may be left out.
  FleetSource(ConnectOptions options, const std::string& store, const std::vector<std::string>& patterns,
              native::Window window, broker::Connect connect);

  /// Gives these streams from their cursors on, and any other from its start. Comes before `next`.
  void resume(const std::vector<native::Cursor>& cursors);
  /// Ends a window at once if no stream matches.
  void wait_for_no_stream() { waits_for_streams_ = false; }

  std::optional<native::Message> next(Instant deadline) override;
  void keep_alive() override;
  [[nodiscard]] bool ready() const override { return link_.broker() != nullptr; }
  [[nodiscard]] std::uint64_t bytes_received() const override { return bytes_; }

 private:
  struct Wanted {
    std::string pattern;
    std::string gateway;  ///< its first glob
    std::string rest;
    bool has_matched = false;
  };

  struct Known {
    std::string stem;
    FleetStream stream;
    FleetProgress progress;
    fleet::Assembler assembler;
    std::optional<native::Position> cursor;  ///< of an earlier subscriber
    broker::Sequence first_needed = 0;       ///< earlier messages are not even decoded
    broker::Sequence first_wanted = 0;       ///< earlier ones only bring the decoder to its state
    bool waiting = false;                    ///< for a snapshot, since the broker seemed to have none that helps
    /// While it waits: the server that was asked may only have been behind the others.
    Instant next_try{};
    Clock::duration pause{};

    [[nodiscard]] bool has_passed_window() const { return progress.has_passed() && !assembler.busy(); }
  };

  /// One stream's messages from a snapshot up to `end`.
  struct Replay {
    enum class Purpose { catch_up, list_snapshots, make_last_fit };

    Known* known;
    broker::Sequence end;
    Purpose purpose;
    BoundedReader reader;
    std::deque<broker::Sequence> snapshots;  ///< still to try, from the last one back
    bool fitted = false;
  };

  void guarded(const std::function<void()>& action);
  void advance(Instant deadline);
  void inspect_store();
  void begin(broker::Sequence end);
  void rejoin(const broker::StoreFacts& facts);
  void follow_plan();
  void read_on(broker::Milliseconds timeout);
  void replay(broker::Milliseconds timeout);
  void wait_for_snapshot(std::string_view reason);
  /// False if the message cannot be decoded without an earlier one.
  bool offer(Known& known, const broker::Incoming& message);
  void take(Known& known, const fleet::Batch& batch, broker::Sequence sequence);
  Known* find(const std::string& subject);
  [[nodiscard]] bool wants_history() const { return window_.from || resumed_; }
  [[nodiscard]] bool window_is_over() const;
  void tell_of_silent_streams() const;

  FleetLink link_;  ///< outlives the readers
  std::vector<Wanted> patterns_;
  std::vector<std::string> stems_;
  native::Window window_;
  std::optional<std::map<std::string, native::Position>> resumed_;
  bool waits_for_streams_ = true;
  Instant started_ = Clock::now();

  bool begun_ = false;
  bool has_store_ = false;  ///< this connection has found the JetStream stream
  std::optional<Timestamp> store_created_;
  Timestamp last_stored_{};
  std::map<std::string, Known> streams_;
  std::optional<HistoryPlan> plan_;
  std::deque<Replay> replays_;
  FleetReader reader_;
  std::deque<Queued> queue_;
  Bytes frame_;
  std::uint64_t bytes_ = 0;
};

}  // namespace lem::client
