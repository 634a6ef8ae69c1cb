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
  using Connect = std::function<std::unique_ptr<broker::Broker>()>;

  /// `wake` asks for a `step`, from any thread.
  FleetPublisher(const Fanout& fanout, Storage& storage, NatsConfig config, Connect connect,
                 std::function<void()> wake);
  FleetPublisher(const FleetPublisher&) = delete;
  FleetPublisher& operator=(const FleetPublisher&) = delete;
  ~FleetPublisher();

  /// Connects if need be, and publishes one message of each stream that has one due. Says whether there was any. After
  /// it has thrown, the next step connects again. `give_up` is asked while it waits for the broker.
  bool step(Instant now, bool flush, const std::function<bool()>& give_up);
  /// Whether the broker has all that the streams have released.
  [[nodiscard]] bool drained() const;
  /// Logs a failure instead of throwing.
  void save_cursors();

 private:
  bool publish_due(Instant now, bool flush, const std::function<bool()>& give_up);
  void learn_terms(Instant now);
  void open_new_streams(Instant now);
  [[nodiscard]] std::optional<Bookmark> resume_point(const std::string& stream, const std::string& subject);
  void disconnect();

  const Fanout fanout_;
  const NatsConfig config_;
  Connect connect_;
  std::function<void()> wake_;
  Request request_;
  Roster<SubscriberStatus>::Listing listing_;
  PublishedCursors cursors_;
  Quota reads_{4};
  std::unique_ptr<broker::Broker> broker_;
  Outbox::Terms terms_;
  Instant next_terms_{};
  Instant next_save_{};
  std::size_t round_bytes_;  ///< grows while the link keeps up
  std::map<std::string, Instant> last_snapshots_;
  std::map<std::string, std::unique_ptr<Outbox>> outboxes_;
  std::string turn_;  ///< the stream that was served last

  StreamRegistry::Observer observer_;
  mutable Mutex mutex_{LockOrder::fleet_publisher};
  std::deque<std::shared_ptr<Stream>> new_streams_ LEM_GUARDED_BY(mutex_);
};

}  // namespace lem::server
