#pragma once

#include "server/base/lock_order.hpp"
#include "server/fanout/fanout.hpp"
#include "server/fleet/cursors.hpp"
#include "server/fleet/outbox.hpp"

namespace lem::server {

/// Publishes every stream's frames to the broker, as one more subscriber that reads through a cursor. Used from one
/// thread, which is the only one that ever waits for the broker.
class FleetPublisher {
 public:
  /// `wake` asks for a `step`, from any thread.
  FleetPublisher(const Fanout& fanout, Storage& storage, NatsConfig config, broker::Connect connect,
                 std::function<void()> wake);
  FleetPublisher(const FleetPublisher&) = delete;
  FleetPublisher& operator=(const FleetPublisher&) = delete;
  ~FleetPublisher();

  /// Connects if need be, and publishes one message of each stream that has one due. Says whether there was any. After
  /// it has thrown, the next step connects again.
  bool step(Instant now, bool flush);
  /// Takes the place of `step` while it waits to connect again, so that the status has every stream's lag.
  void idle(Instant now);
  /// Whether the broker has all that the streams have released.
  [[nodiscard]] bool drained() const;
  /// Logs a failure instead of throwing.
  void save_cursors();

 private:
  void open_new_streams(Instant now);
  void connect(Instant now);
  void disconnect();
  void inspect_store(Instant now);
  void replace_lost_snapshots(const broker::StoreFacts& facts, Instant now);
  [[nodiscard]] std::optional<Bookmark> resume_point(const Outbox& outbox);
  bool publish_due(Instant now, bool flush);

  const Fanout fanout_;
  const NatsConfig config_;
  broker::Connect connect_;
  std::function<void()> wake_;
  Request request_;
  Roster<SubscriberStatus>::Listing listing_;
  PublishedCursors cursors_;
  Quota reads_{4};
  std::unique_ptr<broker::Broker> broker_;
  std::optional<broker::StoreFacts> store_;  ///< as last seen, but with the last sequence number acknowledged since
  Duration snapshot_interval_{};
  Instant inspected_{};
  bool has_published_ = false;  ///< since then
  Instant next_save_{};
  std::size_t round_bytes_;  ///< about what the link carries in a few seconds
  std::map<std::string, std::unique_ptr<Outbox>> outboxes_;
  std::set<std::string> unplaced_;  ///< streams of which this connection has not been asked what the broker has
  std::string turn_;                ///< the stream that was served last

  StreamRegistry::Observer observer_;
  mutable Mutex mutex_{LockOrder::fleet_publisher};
  std::deque<std::shared_ptr<Stream>> new_streams_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
