#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "server/fanout/feed.hpp"
#include "server/streams/hub.hpp"

namespace lem::server {

/// All streams that match one subscriber's patterns, now and later, served in turn. Used from one thread.
class Subscription {
 public:
  /// `wake` asks for `produce`, from any thread. Throws for a bad request.
  Subscription(Hub& hub, const proto::Subscribe& subscribe, std::function<void()> wake);
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  ~Subscription();

  /// Appends all that is due, up to about `budget` bytes. Throws past the limit on subscriptions.
  void produce(Bytes& out, std::size_t budget);
  /// Whether there is nothing more to send for now.
  [[nodiscard]] bool drained() const;
  [[nodiscard]] EpochId since() const { return request_.since; }

 private:
  struct Entry {
    Quota::Ticket ticket;
    bool ready = false;
    std::unique_ptr<Feed> feed;
  };

  void add(const std::shared_ptr<Stream>& stream);
  void mark_ready(Entry& entry);
  Entry* take_ready();

  Hub& hub_;
  Request request_;
  std::map<std::string, Position> resume_;
  std::function<void()> wake_;
  Hub::Observer observer_;

  mutable std::mutex mutex_;  ///< guards the next two and Entry::ready; nothing else is locked under it
  std::deque<Entry*> ready_;
  bool over_limit_ = false;

  std::deque<Entry> entries_;  ///< grown under the hub's lock
};

}  // namespace lem::server
